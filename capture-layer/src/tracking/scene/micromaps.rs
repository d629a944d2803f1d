//! The commands of `VK_EXT_opacity_micromap`.

use ash::vk;
use cluster::context::BuildContext;
use cluster::{AddressRange, ObjectKind, Operation};
use gpu::scene_structs::micromap_build;

use super::contexts::context_of;
use crate::copy::operations::{copies, micromaps};
use crate::tracking::device::Capture;
use crate::tracking::inject::CommandToCapture;

impl Capture {
    /// `None` where its buffer has no address, and then no cluster can name it.
    pub(super) fn micromap_range(&self, micromap: vk::MicromapEXT) -> Option<AddressRange> {
        let storage = *self.scene.micromaps.get(&micromap)?;
        self.storage_range(storage)
    }

    /// # Safety
    /// The builds are valid.
    pub unsafe fn micromap_builds(
        &self,
        infos: &[vk::MicromapBuildInfoEXT<'_>],
    ) -> Vec<CommandToCapture> {
        let describe = |info: &vk::MicromapBuildInfoEXT<'_>| {
            // SAFETY: as this function's own.
            let (record, usages) = unsafe { micromap_build(info) };
            // SAFETY: as above.
            let context = unsafe { self.micromap_context(info) };
            let destination = context.destination.unwrap_or_default().start;
            CommandToCapture::Scene(
                micromaps::plan(record, &usages, destination),
                context_of(vec![context]),
            )
        };
        // Displacement micromaps come through the same call, and no cluster has them.
        let of_opacity = infos.iter().filter(|it| it.ty == vk::MicromapTypeEXT::OPACITY_MICROMAP);

        of_opacity.map(describe).collect()
    }

    pub fn micromap_copy(&self, info: &vk::CopyMicromapInfoEXT<'_>) -> Vec<CommandToCapture> {
        let Some(destination) = self.micromap_range(info.dst) else { return Vec::new() };
        let Some(source) = self.micromap_range(info.src) else {
            let reason = "it is a copy from a buffer without a device address";
            return vec![CommandToCapture::skipped(Operation::BuildMicromaps, reason)];
        };
        let compacts = info.mode == vk::CopyMicromapModeEXT::COMPACT;
        let plan = copies::plan(ObjectKind::Micromaps, source.start, destination.start, compacts);
        let mut context = BuildContext::default();
        context.source = Some(source);
        context.destination = Some(destination);
        vec![CommandToCapture::Scene(plan, context_of(vec![context]))]
    }
}
