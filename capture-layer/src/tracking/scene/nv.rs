//! The commands of `VK_NV_ray_tracing`.

use ash::vk;
use cluster::context::BuildContext;
use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, BuildInfoNv, InstancesInfo, RangeInfo};
use cluster::{Address, AddressRange, CommandContext, ObjectKind, Operation};
use gpu::scene_structs::{as_table, geometry_nv};

use super::contexts::context_of;
use crate::copy::HostRecord;
use crate::copy::operations::{copies, top_level};
use crate::tracking::device::Capture;
use crate::tracking::inject::CommandToCapture;

const NO_ADDRESS: &str = "one of its buffers could not be given a device address";

/// The arguments of `vkCmdBuildAccelerationStructureNV` beside its struct.
pub struct BuildHandles {
    pub instances: vk::Buffer,
    pub instance_offset: vk::DeviceSize,
    pub update_source: Option<vk::AccelerationStructureNV>,
    pub destination: vk::AccelerationStructureNV,
    pub scratch: vk::Buffer,
    pub scratch_offset: vk::DeviceSize,
}

impl Capture {
    /// The reference of a structure that is to hold `level` from now on.
    fn nv_destination(
        &self,
        structure: vk::AccelerationStructureNV,
        level: vk::AccelerationStructureTypeNV,
    ) -> Address {
        self.scene.nv_levels.insert(structure, level);
        self.nv_reference(structure)
    }

    /// What an instance names the structure by.
    fn nv_reference(&self, structure: vk::AccelerationStructureNV) -> Address {
        if structure == vk::AccelerationStructureNV::null() {
            return Address::NULL;
        }
        let ask = self.scene.below.nv.get_acceleration_structure_handle_nv;
        let mut reference = 0_u64;
        // SAFETY: a structure in a command is bound to memory. On failure the reference stays null.
        let _ = unsafe {
            ask(self.shared.gpu.device.handle(), structure, 8, (&raw mut reference).cast())
        };
        Address(reference)
    }

    fn nv_bottom_level(
        &self,
        info: BuildInfoNv,
        geometries: &[vk::GeometryNV<'_>],
        destination: Address,
        context: CommandContext,
    ) -> Option<CommandToCapture> {
        let mut structs = Vec::new();
        for geometry in geometries {
            let (triangles, buffers, geometry) =
                geometry_nv(geometry, |it| self.buffer_address(it))?;
            structs
                .extend([triangles.to_bytes(), buffers.to_bytes(), geometry.to_bytes()].concat());
        }
        Some(CommandToCapture::meshes(
            &self.shared.gpu,
            Operation::BuildMeshesNv,
            vec![HostRecord { record: info.to_bytes(), structs, destination }],
            context,
        ))
    }

    fn nv_context(&self, handles: &BuildHandles) -> CommandContext {
        let offset = handles.scratch_offset;
        let rest = |it: AddressRange| it.start.offset(offset).range(it.size.saturating_sub(offset));
        let mut context = BuildContext::default();
        context.required = Some(self.nv_sizes(handles.destination));
        context.update_source = handles.update_source.map(|source| self.nv_reference(source));
        context.scratch = self.buffer_range(handles.scratch).map(rest);
        context_of(vec![context])
    }

    /// A TLAS is recorded as the KHR build that it amounts to.
    pub fn nv_build(
        &self,
        info: &vk::AccelerationStructureInfoNV<'_>,
        geometries: &[vk::GeometryNV<'_>],
        handles: &BuildHandles,
    ) -> CommandToCapture {
        let context = self.nv_context(handles);
        let destination = self.nv_destination(handles.destination, info.ty);
        if info.ty != vk::AccelerationStructureTypeNV::TOP_LEVEL {
            let built = self.nv_bottom_level(as_table(info), geometries, destination, context);
            return built.unwrap_or_else(|| {
                CommandToCapture::skipped(Operation::BuildMeshesNv, NO_ADDRESS)
            });
        }
        let data =
            self.buffer_address(handles.instances).map(|it| it.offset(handles.instance_offset));
        let Some(data) = data.or((info.instance_count == 0).then_some(Address::NULL)) else {
            return CommandToCapture::skipped(Operation::BuildTopLevel, NO_ADDRESS);
        };
        let plan = top_level::plan(
            BuildInfo {
                flags: info.flags.as_raw(),
                mode: handles.update_source.is_some().into(),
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
        );
        CommandToCapture::Scene(plan, context)
    }

    pub fn nv_copy(
        &self,
        from: vk::AccelerationStructureNV,
        to: vk::AccelerationStructureNV,
        mode: vk::CopyAccelerationStructureModeKHR,
    ) -> Vec<CommandToCapture> {
        let bottom = vk::AccelerationStructureTypeNV::BOTTOM_LEVEL;
        let level = self.scene.nv_levels.get(&from).map_or(bottom, |level| *level);
        let source = self.nv_reference(from);
        let destination = self.nv_destination(to, level);
        let compacts = mode == vk::CopyAccelerationStructureModeKHR::COMPACT;
        if level != bottom {
            return Vec::new();
        }
        let plan = copies::plan(ObjectKind::BottomLevel, source, destination, compacts);
        vec![CommandToCapture::Scene(plan, CommandContext::default())]
    }
}
