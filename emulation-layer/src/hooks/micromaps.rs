//! Enough of `VK_EXT_opacity_micromap` to build and copy the arrays that clusters name.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use ash::vk::Handle;
use cluster::Address;
use cluster::scene::micromap_descriptions;
use gpu::hook_by_name;
use gpu::layer::{Layer, ProvidedExtension, array};
use gpu::scene_structs::micromap_build;

use crate::builds::micromaps::MicromapOrigin;
use crate::device::Emulation;
use crate::driver::object_layout::HEADER_SIZE;
use crate::recording::step::Step;

pub const SCRATCH_SIZE: u64 = 256;

pub const EXTENSION: ProvidedExtension = ProvidedExtension {
    name: ash::ext::opacity_micromap::NAME,
    revision: ash::ext::opacity_micromap::SPEC_VERSION,
    features: Some((
        vk::StructureType::PHYSICAL_DEVICE_OPACITY_MICROMAP_FEATURES_EXT,
        &[vk::TRUE, vk::FALSE, vk::FALSE],
    )),
    properties: Some((
        vk::StructureType::PHYSICAL_DEVICE_OPACITY_MICROMAP_PROPERTIES_EXT,
        &[12, 12],
    )),
    functions: &[
        c"vkCreateMicromapEXT",
        c"vkDestroyMicromapEXT",
        c"vkGetMicromapBuildSizesEXT",
        c"vkCmdBuildMicromapsEXT",
        c"vkCmdCopyMicromapEXT",
    ],
};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateMicromapEXT" => create, vk::PFN_vkCreateMicromapEXT;
        "vkDestroyMicromapEXT" => destroy, vk::PFN_vkDestroyMicromapEXT;
        "vkGetMicromapBuildSizesEXT" => sizes, vk::PFN_vkGetMicromapBuildSizesEXT;
        "vkCmdBuildMicromapsEXT" => record_builds, vk::PFN_vkCmdBuildMicromapsEXT;
        "vkCmdCopyMicromapEXT" => record_copy, vk::PFN_vkCmdCopyMicromapEXT;
    }
}

impl Emulation {
    fn micromap_address(&self, micromap: vk::MicromapEXT) -> Address {
        let address =
            |(buffer, offset)| Some(self.shared.space.lock().address(buffer)?.offset(offset));
        self.micromaps.get(&micromap).and_then(|place| address(*place)).unwrap_or_default()
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::MicromapCreateInfoEXT<'_>,
    _: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::MicromapEXT,
) -> vk::Result {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        *created = Handle::from_raw(NEXT.fetch_add(1, Ordering::Relaxed));
        Emulation::of(device).micromaps.insert(*created, ((*info).buffer, (*info).offset));
    }
    vk::Result::SUCCESS
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    micromap: vk::MicromapEXT,
    _: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the argument is that of a valid call.
    unsafe { Emulation::of(device) }.micromaps.remove(&micromap);
}

unsafe extern "system" fn sizes(
    _: vk::Device,
    _: vk::AccelerationStructureBuildTypeKHR,
    _: *const vk::MicromapBuildInfoEXT<'_>,
    output: *mut vk::MicromapBuildSizesInfoEXT<'_>,
) {
    // SAFETY: the argument is that of a valid call.
    let output = unsafe { &mut *output };
    output.micromap_size = HEADER_SIZE;
    output.build_scratch_size = SCRATCH_SIZE;
    output.discardable = vk::FALSE;
}

unsafe extern "system" fn record_builds(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const vk::MicromapBuildInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        for info in array(infos, count) {
            let (record, usages) = micromap_build(info);
            let origin = MicromapOrigin::Built(record, micromap_descriptions(&record, &usages));
            layer
                .recordings
                .split(handle, Step::Micromaps(origin, layer.micromap_address(info.dst_micromap)));
        }
    }
}

unsafe extern "system" fn record_copy(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMicromapInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        let [from, to] = [(*info).src, (*info).dst].map(|it| layer.micromap_address(it));
        layer.recordings.split(handle, Step::Micromaps(MicromapOrigin::Copied(from), to));
    }
}
