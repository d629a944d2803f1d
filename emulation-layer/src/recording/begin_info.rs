//! The arguments of `vkBeginCommandBuffer`, kept for later parts.

use ash::vk;
use gpu::layer::chain;

/// How the program began a command buffer, so that each part can begin alike.
#[derive(Clone, Copy, Default)]
pub struct BeginInfo {
    flags: vk::CommandBufferUsageFlags,
    occlusion_query: Option<vk::QueryControlFlags>,
    statistics: vk::QueryPipelineStatisticFlags,
    conditional: bool,
}

impl BeginInfo {
    pub unsafe fn new(
        info: &vk::CommandBufferBeginInfo<'_>,
        level: vk::CommandBufferLevel,
    ) -> Self {
        if level == vk::CommandBufferLevel::PRIMARY {
            return Self { flags: info.flags, ..Self::default() };
        }
        // SAFETY: a secondary command buffer is begun with a valid inheritance struct.
        let inherited = unsafe { info.p_inheritance_info.as_ref() }.copied().unwrap_or_default();
        // SAFETY: its chain is valid too.
        let condition = unsafe {
            chain::find::<vk::CommandBufferInheritanceConditionalRenderingInfoEXT<'_>>(
                inherited.p_next,
            )
        };
        Self {
            flags: info.flags,
            occlusion_query: (inherited.occlusion_query_enable != vk::FALSE)
                .then_some(inherited.query_flags),
            statistics: inherited.pipeline_statistics,
            conditional: condition.is_some_and(|it| it.conditional_rendering_enable != vk::FALSE),
        }
    }

    pub unsafe fn start(
        &self,
        device: &ash::Device,
        part: vk::CommandBuffer,
    ) -> ash::prelude::VkResult<()> {
        let mut condition = vk::CommandBufferInheritanceConditionalRenderingInfoEXT::default()
            .conditional_rendering_enable(true);
        let mut inherited = vk::CommandBufferInheritanceInfo::default()
            .occlusion_query_enable(self.occlusion_query.is_some())
            .query_flags(self.occlusion_query.unwrap_or_default())
            .pipeline_statistics(self.statistics);
        if self.conditional {
            inherited = inherited.push_next(&mut condition);
        }
        let info =
            vk::CommandBufferBeginInfo::default().flags(self.flags).inheritance_info(&inherited);
        // SAFETY: the caller passes a new command buffer.
        unsafe { device.begin_command_buffer(part, &info) }
    }
}
