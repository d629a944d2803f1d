//! The hooks for the structures of `VK_NV_ray_tracing`.

use std::ffi::CStr;

use ash::vk;
use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, BuildInfoNv, InstancesInfo, RangeInfo};
use cluster::{Address, ObjectKind, Operation};
use gpu::hook_by_name;
use gpu::layer::{Layer, array};
use gpu::scene_structs::{as_table, geometry_nv};

use super::plan::Known;
use super::{Plan, copy, skipped};
use crate::commands::Subject;
use crate::device::Capture;

const NO_ADDRESS: &str = "one of its buffers could not be given a device address";

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCmdBuildAccelerationStructureNV" => build, vk::PFN_vkCmdBuildAccelerationStructureNV;
        "vkCmdCopyAccelerationStructureNV" => copy_structure, vk::PFN_vkCmdCopyAccelerationStructureNV;
        "vkDestroyAccelerationStructureNV" => destroy, vk::PFN_vkDestroyAccelerationStructureNV;
    }
}

impl Capture {
    /// What an instance names the structure by. It is to hold `level` from now on.
    fn nv_reference(
        &self,
        structure: vk::AccelerationStructureNV,
        level: vk::AccelerationStructureTypeNV,
    ) -> Address {
        self.scene.nv_levels.insert(structure, level);
        let (ask, mut reference) =
            (self.scene.below.nv.get_acceleration_structure_handle_nv, 0_u64);
        // SAFETY: a structure in a command is bound to memory. On failure the reference stays null.
        let _ = unsafe {
            ask(self.source.gpu.device.handle(), structure, 8, (&raw mut reference).cast())
        };
        Address(reference)
    }

    fn nv_bottom_level(
        &self,
        info: BuildInfoNv,
        geometries: &[vk::GeometryNV<'_>],
        destination: Address,
    ) -> Option<Subject> {
        let mut structs = Vec::new();
        for geometry in geometries {
            let (triangles, buffers, geometry) =
                geometry_nv(geometry, |it| self.buffer_address(it))?;
            structs
                .extend([triangles.to_bytes(), buffers.to_bytes(), geometry.to_bytes()].concat());
        }
        Some(self.meshes(
            Operation::BuildMeshesNv,
            vec![Known { record: info.to_bytes(), structs, destination }],
        ))
    }
}

/// A TLAS is recorded as the KHR build that it amounts to.
unsafe extern "system" fn build(
    handle: vk::CommandBuffer,
    info: *const vk::AccelerationStructureInfoNV<'_>,
    instances: vk::Buffer,
    offset: vk::DeviceSize,
    update: vk::Bool32,
    destination: vk::AccelerationStructureNV,
    source: vk::AccelerationStructureNV,
    scratch: vk::Buffer,
    scratch_offset: vk::DeviceSize,
) {
    // SAFETY: the arguments are those of a valid call.
    let (layer, info, geometries) = unsafe {
        (Capture::of(handle), &*info, array((*info).p_geometries, (*info).geometry_count))
    };
    let subject = || {
        let destination = layer.nv_reference(destination, info.ty);
        if info.ty != vk::AccelerationStructureTypeNV::TOP_LEVEL {
            let built = layer.nv_bottom_level(as_table(info), geometries, destination);
            return built.unwrap_or_else(|| skipped(Operation::BuildMeshesNv, NO_ADDRESS));
        }
        let data = layer.buffer_address(instances).map(|it| it.offset(offset));
        let Some(data) = data.or((info.instance_count == 0).then_some(Address::NULL)) else {
            return skipped(Operation::BuildTopLevel, NO_ADDRESS);
        };
        Subject::Scene(Plan::top_level(
            BuildInfo {
                flags: info.flags.as_raw(),
                mode: update,
                geometry_count: 1,
                ..Default::default()
            },
            InstancesInfo {
                kind: vk::GeometryTypeKHR::INSTANCES.as_raw() as u32,
                data,
                ..Default::default()
            },
            RangeInfo { count: info.instance_count, ..Default::default() },
            destination,
        ))
    };
    let build = layer.scene.below.nv.cmd_build_acceleration_structure_nv;
    // SAFETY: as above.
    unsafe {
        layer.surround(
            handle,
            || vec![subject()],
            || {
                build(
                    handle,
                    info,
                    instances,
                    offset,
                    update,
                    destination,
                    source,
                    scratch,
                    scratch_offset,
                )
            },
        );
    }
}

unsafe extern "system" fn copy_structure(
    handle: vk::CommandBuffer,
    to: vk::AccelerationStructureNV,
    from: vk::AccelerationStructureNV,
    mode: vk::CopyAccelerationStructureModeKHR,
) {
    // SAFETY: the argument is that of a valid call.
    let layer = unsafe { Capture::of(handle) };
    let subjects = || {
        let bottom = vk::AccelerationStructureTypeNV::BOTTOM_LEVEL;
        let level = layer.scene.nv_levels.get(&from).map_or(bottom, |level| *level);
        let [source, destination] = [from, to].map(|it| layer.nv_reference(it, level));
        let compacts = mode == vk::CopyAccelerationStructureModeKHR::COMPACT;
        Vec::from_iter(
            (level == bottom).then(|| copy(ObjectKind::BottomLevel, source, destination, compacts)),
        )
    };
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        layer.surround(handle, subjects, || {
            (layer.scene.below.nv.cmd_copy_acceleration_structure_nv)(handle, to, from, mode)
        })
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    structure: vk::AccelerationStructureNV,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        scene.nv_levels.remove(&structure);
        (scene.below.nv.destroy_acceleration_structure_nv)(device, structure, allocator);
    }
}
