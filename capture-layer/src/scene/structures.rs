//! The hooks for `VK_KHR_acceleration_structure`.

use std::ffi::CStr;

use ash::vk;
use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, RangeInfo, TrianglesInfo};
use cluster::{Address, ObjectKind, Operation};
use gpu::hook_by_name;
use gpu::layer::{Layer, array};
use gpu::scene_structs::{as_table, either};

use super::plan::Known;
use super::{Plan, copy, skipped};
use crate::commands::Subject;
use crate::device::Capture;

type Build<'a> = vk::AccelerationStructureBuildGeometryInfoKHR<'a>;
type Range = vk::AccelerationStructureBuildRangeInfoKHR;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateAccelerationStructureKHR" => create, vk::PFN_vkCreateAccelerationStructureKHR;
        "vkDestroyAccelerationStructureKHR" => destroy, vk::PFN_vkDestroyAccelerationStructureKHR;
        "vkCmdBuildAccelerationStructuresKHR" => build, vk::PFN_vkCmdBuildAccelerationStructuresKHR;
        "vkCmdBuildAccelerationStructuresIndirectKHR" => build_indirect, vk::PFN_vkCmdBuildAccelerationStructuresIndirectKHR;
        "vkCmdCopyAccelerationStructureKHR" => copy_structure, vk::PFN_vkCmdCopyAccelerationStructureKHR;
        "vkCmdCopyMemoryToAccelerationStructureKHR" => deserialise, vk::PFN_vkCmdCopyMemoryToAccelerationStructureKHR;
    }
}

fn operation(info: &Build<'_>) -> Operation {
    let is_top = info.ty == vk::AccelerationStructureTypeKHR::TOP_LEVEL;
    if is_top { Operation::BuildTopLevel } else { Operation::BuildMeshes }
}

impl Capture {
    /// Null where its buffer has no address, and then nothing can name it. It is to hold `level` from now on.
    fn structure_address(
        &self,
        structure: vk::AccelerationStructureKHR,
        level: ObjectKind,
    ) -> Address {
        let buffer = self.scene.structures.get_mut(&structure).map(|mut known| {
            known.1 = level;
            known.0
        });
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default()
            .acceleration_structure(structure);
        let ask = self.scene.below.structures.get_acceleration_structure_device_address_khr;
        // SAFETY: the structure is live, and its buffer is bound and has the usage.
        let ask = |_| Address(unsafe { ask(self.source.gpu.device.handle(), &info) });
        buffer.and_then(|buffer| self.buffer_address(buffer)).map_or(Address::NULL, ask)
    }

    /// One command for all the BLAS of a call, and one for each TLAS.
    unsafe fn builds(&self, infos: &[Build<'_>], ranges: &[*const Range]) -> Vec<Subject> {
        let (mut bottom_levels, mut subjects) = (Vec::new(), Vec::new());
        for (info, &ranges) in infos.iter().zip(ranges) {
            // SAFETY: the caller passes valid builds.
            let (geometries, ranges) = unsafe {
                (
                    either(info.p_geometries, info.pp_geometries, info.geometry_count),
                    array(ranges, info.geometry_count),
                )
            };
            let record: BuildInfo = as_table(info);
            if operation(info) == Operation::BuildMeshes {
                let part =
                    |(geometry, range): (&vk::AccelerationStructureGeometryKHR<'_>, &Range)| {
                        // The members of another kind of geometry would be read as nonsense.
                        let triangles = match geometry.geometry_type {
                            vk::GeometryTypeKHR::TRIANGLES => as_table(geometry),
                            other => TrianglesInfo {
                                kind: other.as_raw() as u32,
                                flags: geometry.flags.as_raw(),
                                ..Default::default()
                            },
                        };
                        [triangles.to_bytes(), as_table::<RangeInfo, _>(range).to_bytes()].concat()
                    };
                bottom_levels.push(Known {
                    record: record.to_bytes(),
                    structs: geometries.into_iter().zip(ranges).flat_map(part).collect(),
                    destination: self.structure_address(
                        info.dst_acceleration_structure,
                        ObjectKind::BottomLevel,
                    ),
                });
                continue;
            }
            let destination =
                self.structure_address(info.dst_acceleration_structure, ObjectKind::TopLevel);
            let moves = info.flags.contains(vk::BuildAccelerationStructureFlagsKHR::MOTION_NV);
            subjects.push(match (&geometries[..], ranges) {
                (&[instances], [range]) if !moves => Subject::Scene(Plan::top_level(
                    record,
                    as_table(instances),
                    as_table(range),
                    destination,
                )),
                _ => {
                    skipped(Operation::BuildTopLevel, "it has motion, or not exactly one geometry")
                }
            });
        }
        if !bottom_levels.is_empty() {
            subjects.insert(0, self.meshes(Operation::BuildMeshes, bottom_levels));
        }
        subjects
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::AccelerationStructureCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        let result = (scene.below.structures.create_acceleration_structure_khr)(
            device, info, allocator, created,
        );
        if result == vk::Result::SUCCESS {
            let is_top = (*info).ty == vk::AccelerationStructureTypeKHR::TOP_LEVEL;
            let level = if is_top { ObjectKind::TopLevel } else { ObjectKind::BottomLevel };
            scene.structures.insert(*created, ((*info).buffer, level));
        }
        result
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    structure: vk::AccelerationStructureKHR,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        scene.structures.remove(&structure);
        (scene.below.structures.destroy_acceleration_structure_khr)(device, structure, allocator);
    }
}

unsafe extern "system" fn build(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const Build<'_>,
    ranges: *const *const Range,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.structures.cmd_build_acceleration_structures_khr)(
                handle, count, infos, ranges,
            )
        };
        layer.surround(handle, || layer.builds(array(infos, count), array(ranges, count)), call);
    }
}

unsafe extern "system" fn build_indirect(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const Build<'_>,
    addresses: *const vk::DeviceAddress,
    strides: *const u32,
    maximums: *const *const u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let build = layer.scene.below.structures.cmd_build_acceleration_structures_indirect_khr;
        let subjects = || {
            array(infos, count)
                .iter()
                .map(|info| skipped(operation(info), "it is indirect"))
                .collect()
        };
        layer.surround(handle, subjects, || {
            build(handle, count, infos, addresses, strides, maximums)
        });
    }
}

/// Nothing in a trace names a TLAS, so its copies are passed over.
unsafe extern "system" fn copy_structure(
    handle: vk::CommandBuffer,
    info: *const vk::CopyAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    let (layer, info) = unsafe { (Capture::of(handle), &*info) };
    let subjects = || {
        let level =
            layer.scene.structures.get(&info.src).map_or(ObjectKind::BottomLevel, |it| it.1);
        let [source, destination] =
            [info.src, info.dst].map(|it| layer.structure_address(it, level));
        let compacts = info.mode == vk::CopyAccelerationStructureModeKHR::COMPACT;
        match level {
            ObjectKind::TopLevel => Vec::new(),
            _ if source.is_null() => vec![skipped(
                Operation::BuildMeshes,
                "it is a copy from a buffer without a device address",
            )],
            _ => vec![copy(level, source, destination, compacts)],
        }
    };
    // SAFETY: as above.
    unsafe {
        layer.surround(handle, subjects, || {
            (layer.scene.below.structures.cmd_copy_acceleration_structure_khr)(handle, info)
        })
    }
}

unsafe extern "system" fn deserialise(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMemoryToAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.structures.cmd_copy_memory_to_acceleration_structure_khr)(
                handle, info,
            )
        };
        layer.surround(
            handle,
            || vec![skipped(Operation::BuildMeshes, "it loads a driver's own bytes")],
            call,
        );
    }
}
