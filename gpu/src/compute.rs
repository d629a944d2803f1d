//! Compute pipelines that reach their data through device addresses.

use std::sync::Arc;

use ash::vk;

use crate::{Gpu, Result};

pub struct Pipeline {
    gpu: Arc<Gpu>,
    pub(crate) handle: vk::Pipeline,
    pub(crate) layout: vk::PipelineLayout,
}

impl Pipeline {
    /// `constants` are the values of the specialisation constants 0, 1 and so on.
    pub fn new(gpu: &Arc<Gpu>, spirv: &[u8], push_size: usize, constants: &[u32]) -> Result<Self> {
        let device = &gpu.device;
        let (handle, layout) = Default::default();
        let mut pipeline = Self { gpu: Arc::clone(gpu), handle, layout };

        let push_range = [vk::PushConstantRange::default()
            .stage_flags(vk::ShaderStageFlags::COMPUTE)
            .size(push_size as u32)];
        let layout = vk::PipelineLayoutCreateInfo::default().push_constant_ranges(&push_range);
        let code: Vec<u32> = bytemuck::pod_collect_to_vec(spirv);
        // SAFETY: both create infos are whole, and the code comes from our build script.
        let module = unsafe {
            pipeline.layout = device.create_pipeline_layout(&layout, None)?;
            device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?
        };

        let entry = |id| vk::SpecializationMapEntry { constant_id: id, offset: 4 * id, size: 4 };
        let entries: Vec<_> = (0..constants.len() as u32).map(entry).collect();
        let specialization = vk::SpecializationInfo::default()
            .map_entries(&entries)
            .data(bytemuck::cast_slice(constants));
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(c"main")
            .specialization_info(&specialization);
        let info = vk::ComputePipelineCreateInfo::default()
            .flags(vk::PipelineCreateFlags::DISPATCH_BASE)
            .stage(stage)
            .layout(pipeline.layout);
        // SAFETY: the create info is whole, and a pipeline does not need its module afterwards.
        let created = unsafe {
            let created = device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            device.destroy_shader_module(module, None);
            created
        };
        pipeline.handle = created.map_err(|(_, result)| result)?[0];
        Ok(pipeline)
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the pipeline. Null handles are allowed.
        unsafe {
            self.gpu.device.destroy_pipeline(self.handle, None);
            self.gpu.device.destroy_pipeline_layout(self.layout, None);
        }
    }
}
