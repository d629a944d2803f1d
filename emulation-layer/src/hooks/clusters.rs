//! The two functions of `VK_NV_cluster_acceleration_structure`.

use std::ffi::c_void;

use ash::vk;
use cluster::host::BuildSizes;
use gpu::extension;
use gpu::layer::Layer;

use crate::device::Emulation;
use crate::recording::step::Step;

pub unsafe extern "system" fn get_sizes(
    device: vk::Device,
    input: *const c_void,
    output: *mut c_void,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let sizes = extension::read_input(input).map_or(BuildSizes::default(), |input| {
            Emulation::of(device).shared.driver.profile.query(&input)
        });
        extension::write(output, &sizes);
    }
}

pub unsafe extern "system" fn build_clusters(handle: vk::CommandBuffer, info: *const c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        Emulation::of(handle)
            .recordings
            .split(handle, Step::Clusters(extension::read_parameters(info)))
    }
}
