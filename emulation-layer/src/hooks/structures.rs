//! The program's KHR acceleration structures: where they are, and their builds and copies.

use std::ffi::CStr;
use std::ptr::null;
use std::sync::Arc;

use ash::vk;
use cluster::Address;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use crate::builds::indirect::IndirectBuild;
use crate::builds::top_level::builder::most_instances_for;
use crate::builds::top_level::instances::TopLevelBuild;
use crate::device::Emulation;
use crate::recording::step::Step;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateAccelerationStructureKHR" => create_structure, vk::PFN_vkCreateAccelerationStructureKHR;
        "vkDestroyAccelerationStructureKHR" => destroy_structure, vk::PFN_vkDestroyAccelerationStructureKHR;
        "vkGetAccelerationStructureBuildSizesKHR" => build_sizes, vk::PFN_vkGetAccelerationStructureBuildSizesKHR;
        "vkGetAccelerationStructureDeviceAddressKHR" =>
            structure_address, vk::PFN_vkGetAccelerationStructureDeviceAddressKHR;
    }
}

pub unsafe extern "system" fn create_structure(
    device: vk::Device,
    info: *const vk::AccelerationStructureCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let shared = &Emulation::of(device).shared;
        let result = (shared.gpu.acceleration.fp().create_acceleration_structure_khr)(
            device, info, allocator, created,
        );
        let buffer = shared.space.lock().address((*info).buffer);
        if result == vk::Result::SUCCESS {
            let mut structures = shared.structures.lock();
            structures.note_size(*created, (*info).size);
            if let Some(buffer) = buffer {
                structures.note_address(*created, buffer.offset((*info).offset));
            }
        }
        result
    }
}

unsafe extern "system" fn destroy_structure(
    device: vk::Device,
    structure: vk::AccelerationStructureKHR,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let Emulation { shared, khr_micromaps, .. } = Emulation::of(device);
        khr_micromaps.remove(&structure);
        let space = shared.space.lock();
        shared.structures.lock().forget(structure, |address| space.has_memory_at(address));
        drop(space);
        shared.gpu.acceleration.destroy_acceleration_structure(structure, allocator.as_ref());
    }
}

unsafe extern "system" fn structure_address(
    device: vk::Device,
    info: *const vk::AccelerationStructureDeviceAddressInfoKHR<'_>,
) -> vk::DeviceAddress {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let shared = &Emulation::of(device).shared;
        let address = shared.gpu.acceleration.get_acceleration_structure_device_address(&*info);
        shared.structures.lock().note_address((*info).acceleration_structure, Address(address));
        address
    }
}

/// A TLAS needs room for the instances that the layer adds. The layer has scratch memory of its own for those.
pub unsafe extern "system" fn build_sizes(
    device: vk::Device,
    build_type: vk::AccelerationStructureBuildTypeKHR,
    info: *const vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
    counts: *const u32,
    output: *mut vk::AccelerationStructureBuildSizesInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call, and the second count is within every device's limit.
    unsafe {
        let functions = Emulation::of(device).shared.gpu.acceleration.fp();
        let ask = functions.get_acceleration_structure_build_sizes_khr;
        ask(device, build_type, info, counts, output);
        if let (vk::AccelerationStructureTypeKHR::TOP_LEVEL, &[count]) =
            ((*info).ty, array(counts, (*info).geometry_count))
        {
            let most = most_instances_for(count);
            let mut larger = Default::default();
            ask(device, build_type, info, &most, &mut larger);
            let size = &mut (*output).acceleration_structure_size;
            *size = larger.acceleration_structure_size.max(*size);
        }
    }
}

pub unsafe extern "system" fn build_structures(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
    ranges: *const *const vk::AccelerationStructureBuildRangeInfoKHR,
) {
    // SAFETY: the arguments are those of a valid call, whose entries do not depend on each other.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        let build = recordings.gpu.acceleration.fp().cmd_build_acceleration_structures_khr;
        for (info, ranges) in array(infos, count).iter().zip(array(ranges, count)) {
            match TopLevelBuild::new(info, *ranges) {
                Some(top_level) => recordings.split(handle, Step::TopLevel(top_level)),
                None => build(recordings.current(handle), 1, info, ranges),
            }
        }
    }
}

/// A copy without its chains. They can hold only micromaps, which have no effect, and what the driver lacks.
unsafe fn plain_geometry(
    info: &vk::AccelerationStructureBuildGeometryInfoKHR<'static>,
    index: usize,
) -> vk::AccelerationStructureGeometryKHR<'static> {
    // SAFETY: the caller passes a valid build, which has this geometry in one of its two arrays.
    let mut geometry = unsafe {
        if info.p_geometries.is_null() {
            **info.pp_geometries.add(index)
        } else {
            *info.p_geometries.add(index)
        }
    };
    geometry.p_next = null();
    // All members of the union have their chain in the same place.
    geometry.geometry.triangles.p_next = null();
    geometry
}

pub unsafe extern "system" fn build_indirectly(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
    ranges: *const vk::DeviceAddress,
    strides: *const u32,
    max_counts: *const *const u32,
) {
    // SAFETY: the arguments are those of a valid call, whose entries do not depend on each other.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        let infos = infos.cast::<vk::AccelerationStructureBuildGeometryInfoKHR<'static>>();
        for (entry, info) in array(infos, count).iter().enumerate() {
            let indices = 0..info.geometry_count as usize;
            let build = IndirectBuild {
                info: vk::AccelerationStructureBuildGeometryInfoKHR {
                    p_next: null(),
                    p_geometries: null(),
                    pp_geometries: null(),
                    ..*info
                },
                geometries: indices.map(|index| plain_geometry(info, index)).collect(),
                max_counts: array(*max_counts.add(entry), info.geometry_count).to_vec(),
                ranges: Address(*ranges.add(entry)),
                stride: *strides.add(entry),
            };
            recordings.split(handle, Step::Indirect(Arc::new(build)));
        }
    }
}

pub unsafe extern "system" fn copy_structure(
    handle: vk::CommandBuffer,
    info: *const vk::CopyAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        recordings
            .gpu
            .acceleration
            .cmd_copy_acceleration_structure(recordings.current(handle), &*info);
        recordings.split(handle, Step::Copied { from: (*info).src, to: (*info).dst });
    }
}
