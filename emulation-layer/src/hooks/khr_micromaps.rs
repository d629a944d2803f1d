//! As much of `VK_KHR_opacity_micromap` as there is of the EXT form. The driver makes the handle of a
//! micromap array, as a generic structure, and never sees it in a command.

use std::ffi::CStr;

use ash::vk;
use cluster::scene::micromap_descriptions;
use gpu::hook_by_name;
use gpu::khr_micromaps::{self, ATTACHMENT_TYPE, FEATURES_TYPE, MICROMAP, PROPERTIES_TYPE};
use gpu::layer::{Layer, ProvidedExtension, array, chain};
use gpu::scene_structs::array_or_pointers;

use super::micromaps::SCRATCH_SIZE;
use super::structures;
use crate::builds::micromaps::MicromapOrigin;
use crate::device::Emulation;
use crate::driver::object_layout::HEADER_SIZE;
use crate::recording::commands::below;
use crate::recording::deep_copy::DeepCopies;
use crate::recording::step::Step;

type BuildInfo<'a> = vk::AccelerationStructureBuildGeometryInfoKHR<'a>;

pub const EXTENSION: ProvidedExtension = ProvidedExtension {
    name: khr_micromaps::EXTENSION,
    revision: khr_micromaps::REVISION,
    features: Some((FEATURES_TYPE, &[vk::TRUE])),
    // Three subdivision levels, padding, and the 64 bits of `maxMicromapTriangles`.
    properties: Some((PROPERTIES_TYPE, &[12, 12, 12, 0, u32::MAX, 0])),
    functions: &[],
};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkGetAccelerationStructureBuildSizesKHR" => sizes, vk::PFN_vkGetAccelerationStructureBuildSizesKHR;
        "vkCmdBuildAccelerationStructuresKHR" => record_builds, vk::PFN_vkCmdBuildAccelerationStructuresKHR;
        "vkCmdCopyAccelerationStructureKHR" => record_copy, vk::PFN_vkCmdCopyAccelerationStructureKHR;
        "vkCmdWriteAccelerationStructuresPropertiesKHR" =>
            write_properties, vk::PFN_vkCmdWriteAccelerationStructuresPropertiesKHR;
        "vkCmdCopyAccelerationStructureToMemoryKHR" => serialise, vk::PFN_vkCmdCopyAccelerationStructureToMemoryKHR;
        "vkCmdCopyMemoryToAccelerationStructureKHR" => deserialise, vk::PFN_vkCmdCopyMemoryToAccelerationStructureKHR;
    }
}

/// The result points into `copies`.
unsafe fn without_micromaps<'a>(copies: &mut DeepCopies, given: &BuildInfo<'a>) -> BuildInfo<'a> {
    type Flags = vk::BuildAccelerationStructureFlagsKHR;
    let mut info = *given;
    info.flags &=
        !(Flags::ALLOW_OPACITY_MICROMAP_UPDATE_EXT | Flags::ALLOW_DISABLE_OPACITY_MICROMAPS_EXT);
    // SAFETY: the caller passes a valid build, and a geometry's type says which member it has.
    unsafe {
        let given = array_or_pointers::<vk::AccelerationStructureGeometryKHR<'static>>(
            info.p_geometries.cast(),
            info.pp_geometries.cast(),
            info.geometry_count,
        );
        let mut geometries: Vec<_> = given.into_iter().copied().collect();
        for it in
            geometries.iter_mut().filter(|it| it.geometry_type == vk::GeometryTypeKHR::TRIANGLES)
        {
            let rest = chain::Filtered::new(it.geometry.triangles.p_next, &[ATTACHMENT_TYPE]);
            it.geometry.triangles.p_next = rest.head();
            copies.keep(rest);
        }
        info.p_geometries = geometries.as_ptr();
        info.pp_geometries = std::ptr::null();
        copies.keep(geometries);
    }
    info
}

unsafe extern "system" fn sizes(
    device: vk::Device,
    build_type: vk::AccelerationStructureBuildTypeKHR,
    info: *const BuildInfo<'_>,
    counts: *const u32,
    output: *mut vk::AccelerationStructureBuildSizesInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        if (*info).ty == MICROMAP {
            (*output).acceleration_structure_size = HEADER_SIZE;
            (*output).build_scratch_size = SCRATCH_SIZE;
            (*output).update_scratch_size = 0;
        } else {
            let mut copies = DeepCopies::default();
            let info = without_micromaps(&mut copies, &*info);
            structures::build_sizes(device, build_type, &info, counts, output);
        }
    }
}

impl Emulation {
    unsafe fn record_micromaps(
        &self,
        handle: vk::CommandBuffer,
        origin: MicromapOrigin,
        destination: vk::AccelerationStructureKHR,
    ) {
        self.khr_micromaps.insert(destination);
        let address = self.shared.structures.lock().address(destination);
        // SAFETY: the caller is recording this command buffer.
        unsafe { self.recordings.split(handle, Step::Micromaps(origin, address)) }
    }

    /// If any of the structures is a micromap array, makes the command buffer lose the device.
    fn refuses(
        &self,
        command: &'static str,
        handle: vk::CommandBuffer,
        structures: &[vk::AccelerationStructureKHR],
    ) -> bool {
        let is_refused = structures.iter().any(|it| self.khr_micromaps.contains(it));
        if is_refused {
            let reason = "the layer cannot do this to a micromap array";
            self.recordings.add_before_current(handle, Step::Refused { command, reason });
        }
        is_refused
    }
}

unsafe extern "system" fn record_builds(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const BuildInfo<'_>,
    ranges: *const *const vk::AccelerationStructureBuildRangeInfoKHR,
) {
    // SAFETY: the arguments are those of a valid call, whose entries do not depend on each other.
    unsafe {
        let layer = Emulation::of(handle);
        for (entry, info) in array(infos, count).iter().enumerate() {
            if info.ty != MICROMAP {
                layer.khr_micromaps.remove(&info.dst_acceleration_structure);
                let mut copies = DeepCopies::default();
                let info = without_micromaps(&mut copies, info);
                structures::build_structures(handle, 1, &info, ranges.add(entry));
            } else if let Some((record, usages)) = khr_micromaps::micromap_build(info) {
                let origin = MicromapOrigin::Built(record, micromap_descriptions(&record, &usages));
                layer.record_micromaps(handle, origin, info.dst_acceleration_structure);
            } else {
                let command = "vkCmdBuildAccelerationStructuresKHR";
                let reason =
                    "a micromap build has no VkAccelerationStructureGeometryMicromapDataKHR";
                layer.recordings.add_before_current(handle, Step::Refused { command, reason });
            }
        }
    }
}

unsafe extern "system" fn record_copy(
    handle: vk::CommandBuffer,
    info: *const vk::CopyAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        if layer.khr_micromaps.contains(&(*info).src) {
            let source = layer.shared.structures.lock().address((*info).src);
            layer.record_micromaps(handle, MicromapOrigin::Copied(source), (*info).dst);
        } else {
            layer.khr_micromaps.remove(&(*info).dst);
            structures::copy_structure(handle, info);
        }
    }
}

unsafe extern "system" fn write_properties(
    handle: vk::CommandBuffer,
    count: u32,
    structures: *const vk::AccelerationStructureKHR,
    kind: vk::QueryType,
    pool: vk::QueryPool,
    first: u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        let command = "vkCmdWriteAccelerationStructuresPropertiesKHR";
        if !layer.refuses(command, handle, array(structures, count)) {
            let write =
                below!(layer.recordings.below, PFN_vkCmdWriteAccelerationStructuresPropertiesKHR);
            write(layer.recordings.current(handle), count, structures, kind, pool, first);
        }
    }
}

unsafe extern "system" fn serialise(
    handle: vk::CommandBuffer,
    info: *const vk::CopyAccelerationStructureToMemoryInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        if !layer.refuses("vkCmdCopyAccelerationStructureToMemoryKHR", handle, &[(*info).src]) {
            let copy =
                below!(layer.recordings.below, PFN_vkCmdCopyAccelerationStructureToMemoryKHR);
            copy(layer.recordings.current(handle), info);
        }
    }
}

unsafe extern "system" fn deserialise(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMemoryToAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        if !layer.refuses("vkCmdCopyMemoryToAccelerationStructureKHR", handle, &[(*info).dst]) {
            let copy =
                below!(layer.recordings.below, PFN_vkCmdCopyMemoryToAccelerationStructureKHR);
            copy(layer.recordings.current(handle), info);
        }
    }
}
