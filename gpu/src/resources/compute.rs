//! Compute pipelines that reach their data through device addresses, and the parts of any pipeline.

use std::sync::Arc;

use ash::vk;

use super::context::Gpu;
use crate::error::Result;

/// A pipeline does not need its modules once it has been created.
pub(crate) struct Module<'a> {
    gpu: &'a Gpu,
    handle: vk::ShaderModule,
}

impl Module<'_> {
    pub fn stage(&self, stage: vk::ShaderStageFlags) -> vk::PipelineShaderStageCreateInfo<'_> {
        vk::PipelineShaderStageCreateInfo::default().stage(stage).module(self.handle).name(c"main")
    }
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        // SAFETY: no create info that names the module is left.
        unsafe { self.gpu.device.destroy_shader_module(self.handle, None) }
    }
}

impl Gpu {
    pub(crate) fn shader_module(&self, spirv: &[u8]) -> Result<Module<'_>> {
        let code: Vec<u32> = bytemuck::pod_collect_to_vec(spirv);
        let info = vk::ShaderModuleCreateInfo::default().code(&code);
        // SAFETY: the code comes from our build scripts.
        Ok(Module { gpu: self, handle: unsafe { self.device.create_shader_module(&info, None) }? })
    }

    pub(crate) fn pipeline_layout(
        &self,
        stage: vk::ShaderStageFlags,
        push_size: usize,
    ) -> Result<vk::PipelineLayout> {
        let push_range =
            [vk::PushConstantRange::default().stage_flags(stage).size(push_size as u32)];
        let info = vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&push_range);
        // SAFETY: the create info is whole.
        Ok(unsafe { self.device.create_pipeline_layout(&info, None) }?)
    }

    pub(crate) fn destroy_pipeline(&self, pipeline: vk::Pipeline, layout: vk::PipelineLayout) {
        // SAFETY: the owner has waited for the work that uses the pipeline. Null handles are allowed.
        unsafe {
            self.device.destroy_pipeline(pipeline, None);
            self.device.destroy_pipeline_layout(layout, None);
        }
    }
}

pub struct Pipeline {
    gpu: Arc<Gpu>,
    pub(crate) handle: vk::Pipeline,
    pub(crate) layout: vk::PipelineLayout,
}

impl Pipeline {
    /// `constants` are the values of the specialisation constants 0, 1 and so on.
    pub fn new(gpu: &Arc<Gpu>, spirv: &[u8], push_size: usize, constants: &[u32]) -> Result<Self> {
        let layout = gpu.pipeline_layout(vk::ShaderStageFlags::COMPUTE, push_size)?;
        let mut pipeline = Self { gpu: Arc::clone(gpu), handle: vk::Pipeline::null(), layout };

        let module = gpu.shader_module(spirv)?;
        let entry = |id| vk::SpecializationMapEntry { constant_id: id, offset: 4 * id, size: 4 };
        let entries: Vec<_> = (0..constants.len() as u32).map(entry).collect();
        let specialization = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(constants));
        let info = vk::ComputePipelineCreateInfo::default()
            .flags(vk::PipelineCreateFlags::DISPATCH_BASE)
            .stage(module.stage(vk::ShaderStageFlags::COMPUTE).specialization_info(&specialization))
            .layout(layout);
        // SAFETY: the create info is whole.
        let created = unsafe {
            gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        pipeline.handle = created.map_err(|(_, result)| result)?[0];
        Ok(pipeline)
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.gpu.destroy_pipeline(self.handle, self.layout);
    }
}
