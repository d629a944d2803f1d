//! What the handles of a build or copy stand for, and what the driver says that a build needs.
//!
//! The layer asks with each build's own counts, so `check` need not guess which of the program's queries
//! was meant for it.

use ash::vk;
use cluster::context::BuildContext;
use cluster::host::BuildSizes;
use cluster::{AddressRange, CommandContext};

use crate::tracking::device::Capture;
use crate::tracking::objects::{Build, Range, Storage};

pub fn context_of(builds: Vec<BuildContext>) -> CommandContext {
    let mut context = CommandContext::default();
    context.builds = builds;
    context
}

impl Capture {
    /// `None` where the buffer has no address.
    pub(super) fn storage_range(&self, storage: Storage) -> Option<AddressRange> {
        match storage {
            Storage::Buffer { buffer, offset, size } => {
                Some(self.buffer_address(buffer)?.offset(offset).range(size))
            }
            Storage::Range(range) => Some(range),
        }
    }

    /// For BLAS or a TLAS of `VK_KHR_acceleration_structure`.
    pub(super) fn context_with_limits(&self, builds: Vec<BuildContext>) -> CommandContext {
        let mut context = context_of(builds);
        context.limits = self.scene.limits;
        context
    }

    /// `source` is null for a build that is no update.
    pub(super) fn structure_context(
        &self,
        source: vk::AccelerationStructureKHR,
        destination: vk::AccelerationStructureKHR,
    ) -> BuildContext {
        let known = |handle| self.scene.structures.get(&handle).map(|it| *it);
        let destination = known(destination);
        let mut context = BuildContext::default();
        context.destination = destination.and_then(|it| self.storage_range(it.storage));
        context.destination_type = destination.map(|it| it.created_type.as_raw() as u32);
        context.source = known(source).and_then(|it| self.storage_range(it.storage));
        context
    }

    /// # Safety
    /// The build is valid, and has a range for each geometry.
    pub(super) unsafe fn build_context(&self, info: &Build<'_>, ranges: &[Range]) -> BuildContext {
        let is_update = info.mode == vk::BuildAccelerationStructureModeKHR::UPDATE;
        // Programs leave a stale source in a build that is no update.
        let source = if is_update { info.src_acceleration_structure } else { Default::default() };
        let mut context = self.structure_context(source, info.dst_acceleration_structure);
        context.update_source = is_update.then(|| self.structure_address(source));

        let counts: Vec<_> = ranges.iter().map(|range| range.primitive_count).collect();
        let mut sizes = vk::AccelerationStructureBuildSizesInfoKHR::default();
        let ask = self.scene.below.structures.get_acceleration_structure_build_sizes_khr;
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        // SAFETY: as this function's own. The query ignores the handles and addresses.
        unsafe {
            ask(self.shared.gpu.device.handle(), on_device, info, counts.as_ptr(), &mut sizes)
        };
        context.required = Some(BuildSizes {
            structure: sizes.acceleration_structure_size,
            update_scratch: sizes.update_scratch_size,
            build_scratch: sizes.build_scratch_size,
        });
        context
    }

    /// # Safety
    /// The build is valid.
    pub(super) unsafe fn micromap_context(
        &self,
        info: &vk::MicromapBuildInfoEXT<'_>,
    ) -> BuildContext {
        let mut sizes = vk::MicromapBuildSizesInfoEXT::default();
        let ask = self.scene.below.micromaps.get_micromap_build_sizes_ext;
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        // SAFETY: as this function's own.
        unsafe { ask(self.shared.gpu.device.handle(), on_device, info, &mut sizes) };
        let mut context = BuildContext::default();
        context.destination = self.micromap_range(info.dst_micromap);
        context.required = Some(BuildSizes {
            structure: sizes.micromap_size,
            update_scratch: 0,
            build_scratch: sizes.build_scratch_size,
        });
        context
    }

    /// These go by what the structure was created for, as `VK_NV_ray_tracing` has no other query.
    pub(super) fn nv_sizes(&self, structure: vk::AccelerationStructureNV) -> BuildSizes {
        type Kind = vk::AccelerationStructureMemoryRequirementsTypeNV;
        let size_of = |kind| {
            let info = vk::AccelerationStructureMemoryRequirementsInfoNV::default()
                .ty(kind)
                .acceleration_structure(structure);
            let mut answer = vk::MemoryRequirements2::default();
            let ask = self.scene.below.nv.get_acceleration_structure_memory_requirements_nv;
            // SAFETY: a structure in a command is live.
            unsafe { ask(self.shared.gpu.device.handle(), &info, &mut answer) };
            answer.memory_requirements.size
        };
        BuildSizes {
            structure: size_of(Kind::OBJECT),
            update_scratch: size_of(Kind::UPDATE_SCRATCH),
            build_scratch: size_of(Kind::BUILD_SCRATCH),
        }
    }
}
