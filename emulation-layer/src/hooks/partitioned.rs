//! The two functions of `VK_NV_partitioned_acceleration_structure`.

use std::ffi::{CStr, c_void};

use ash::vk;
use cluster::partitioned::structs::{Features, FlagsInfo, INPUT_OFFSET, Properties};
use cluster::partitioned::{self, Input};
use gpu::extension::{self, structure_type};
use gpu::hook_by_name;
use gpu::layer::{Layer, ProvidedExtension, chain};

use crate::builds::partitioned::command::PartitionedBuild;
use crate::builds::partitioned::sizes::{MAX_PARTITION_COUNT, Sizes};
use crate::device::Emulation;
use crate::recording::step::Step;

pub const EXTENSION: ProvidedExtension = ProvidedExtension {
    name: partitioned::EXTENSION,
    revision: partitioned::REVISION,
    features: Some((structure_type::<Features>(), &[vk::TRUE])),
    properties: Some((structure_type::<Properties>(), &[MAX_PARTITION_COUNT])),
    functions: &[
        c"vkGetPartitionedAccelerationStructuresBuildSizesNV",
        c"vkCmdBuildPartitionedAccelerationStructuresNV",
    ],
};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkGetPartitionedAccelerationStructuresBuildSizesNV" => get_sizes, extension::GetSizesFn;
        "vkCmdBuildPartitionedAccelerationStructuresNV" => record_build, extension::BuildFn;
    }
}

unsafe fn read_input(input: *const c_void) -> Input {
    // SAFETY: the caller passes a valid input, which starts its own chain.
    unsafe {
        let flags = chain::all(input).find(|&it| (*it).s_type == structure_type::<FlagsInfo>());
        Input::new(extension::read(input), extension::read(flags.unwrap_or_default().cast()))
    }
}

unsafe extern "system" fn get_sizes(device: vk::Device, input: *const c_void, output: *mut c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let shared = &Emulation::of(device).shared;
        let sizes = Sizes::new(&shared.gpu, &shared.driver.profile, &read_input(input));
        let output = &mut *output.cast::<vk::AccelerationStructureBuildSizesInfoKHR<'_>>();
        output.acceleration_structure_size = sizes.whole;
        output.build_scratch_size = sizes.scratch;
        output.update_scratch_size = sizes.scratch;
    }
}

unsafe extern "system" fn record_build(handle: vk::CommandBuffer, info: *const c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let input = read_input(info.byte_add(INPUT_OFFSET));
        let build = PartitionedBuild { input, info: extension::read(info) };
        Emulation::of(handle).recordings.split(handle, Step::Partitioned(build));
    }
}
