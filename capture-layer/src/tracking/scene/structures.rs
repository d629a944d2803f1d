//! The commands of `VK_KHR_acceleration_structure`.

use ash::vk;
use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, RangeInfo, TrianglesInfo};
use cluster::{Address, ObjectKind, Operation};
use gpu::khr_micromaps;
use gpu::layer::array;
use gpu::scene_structs::{array_or_pointers, as_table};

use super::contexts::context_of;
use crate::copy::HostRecord;
use crate::copy::operations::{copies, top_level};
use crate::tracking::device::Capture;
use crate::tracking::inject::CommandToCapture;
use crate::tracking::objects::{Build, Range};

pub fn operation(info: &Build<'_>) -> Operation {
    match info.ty {
        vk::AccelerationStructureTypeKHR::TOP_LEVEL => Operation::BuildTopLevel,
        khr_micromaps::MICROMAP => Operation::BuildMicromaps,
        _ => Operation::BuildMeshes,
    }
}

/// Without this gap, a CLAS that names the array would be blamed for it.
fn khr_micromap_gap() -> CommandToCapture {
    CommandToCapture::skipped(Operation::BuildMicromaps, "it is of VK_KHR_opacity_micromap")
}

impl Capture {
    /// The address of a structure that is to hold `level` from now on.
    fn destination_address(
        &self,
        structure: vk::AccelerationStructureKHR,
        level: ObjectKind,
    ) -> Address {
        self.note_level(structure, level);
        self.structure_address(structure)
    }

    fn note_level(&self, structure: vk::AccelerationStructureKHR, level: ObjectKind) {
        if let Some(mut known) = self.scene.structures.get_mut(&structure) {
            known.level = level;
        }
    }

    /// Null where its buffer has no address, and then nothing can name it.
    pub(super) fn structure_address(&self, structure: vk::AccelerationStructureKHR) -> Address {
        let storage = self.scene.structures.get(&structure).map(|known| known.storage);
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default()
            .acceleration_structure(structure);
        let ask = self.scene.below.structures.get_acceleration_structure_device_address_khr;
        // SAFETY: the structure is live, and its buffer is bound and has the usage.
        let ask = |_| Address(unsafe { ask(self.shared.gpu.device.handle(), &info) });
        storage.and_then(|storage| self.storage_range(storage)).map_or(Address::NULL, ask)
    }

    /// One command for all the BLAS of a call, and one for each TLAS.
    pub unsafe fn builds(
        &self,
        infos: &[Build<'_>],
        ranges: &[*const Range],
    ) -> Vec<CommandToCapture> {
        let mut bottom_levels = Vec::new();
        let mut bottom_level_contexts = Vec::new();
        let mut to_capture = Vec::new();
        for (info, &ranges) in infos.iter().zip(ranges) {
            if operation(info) == Operation::BuildMicromaps {
                self.note_level(info.dst_acceleration_structure, ObjectKind::Micromaps);
                to_capture.push(khr_micromap_gap());
                continue;
            }
            // SAFETY: the caller passes valid builds.
            let geometries = unsafe {
                array_or_pointers(info.p_geometries, info.pp_geometries, info.geometry_count)
            };
            // SAFETY: as above.
            let ranges = unsafe { array(ranges, info.geometry_count) };
            // SAFETY: as above.
            let context = unsafe { self.build_context(info, ranges) };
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
                bottom_levels.push(HostRecord {
                    record: record.to_bytes(),
                    structs: geometries.into_iter().zip(ranges).flat_map(part).collect(),
                    destination: self.destination_address(
                        info.dst_acceleration_structure,
                        ObjectKind::BottomLevel,
                    ),
                });
                bottom_level_contexts.push(context);
                continue;
            }
            let destination =
                self.destination_address(info.dst_acceleration_structure, ObjectKind::TopLevel);
            let moves = info.flags.contains(vk::BuildAccelerationStructureFlagsKHR::MOTION_NV);
            to_capture.push(match (&geometries[..], ranges) {
                (&[instances], [range]) if !moves => CommandToCapture::Scene(
                    top_level::plan(record, as_table(instances), as_table(range), destination),
                    self.context_with_limits(vec![context]),
                ),
                _ => CommandToCapture::skipped(
                    Operation::BuildTopLevel,
                    "it has motion, or not exactly one geometry",
                ),
            });
        }
        if !bottom_levels.is_empty() {
            let context = self.context_with_limits(bottom_level_contexts);
            let gpu = &self.shared.gpu;
            to_capture.insert(
                0,
                CommandToCapture::meshes(gpu, Operation::BuildMeshes, bottom_levels, context),
            );
        }
        to_capture
    }

    /// Nothing in a trace names a TLAS, so its copies are passed over.
    pub fn structure_copy(
        &self,
        info: &vk::CopyAccelerationStructureInfoKHR<'_>,
    ) -> Vec<CommandToCapture> {
        let level =
            self.scene.structures.get(&info.src).map_or(ObjectKind::BottomLevel, |it| it.level);
        let source = self.structure_address(info.src);
        let destination = self.destination_address(info.dst, level);
        let compacts = info.mode == vk::CopyAccelerationStructureModeKHR::COMPACT;
        match level {
            ObjectKind::TopLevel => Vec::new(),
            ObjectKind::Micromaps => vec![khr_micromap_gap()],
            _ if source.is_null() => vec![CommandToCapture::skipped(
                Operation::BuildMeshes,
                "it is a copy from a buffer without a device address",
            )],
            _ => vec![CommandToCapture::Scene(
                copies::plan(level, source, destination, compacts),
                context_of(vec![self.structure_context(info.src, info.dst)]),
            )],
        }
    }
}
