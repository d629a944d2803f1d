//! A ray tracing pipeline with one hit group, which reaches its data through push constants.

use std::sync::Arc;

use ash::{khr, vk};
use cluster::host::PipelineInfo;

use super::device::Device;
use crate::error::Result;
use crate::resources::buffer::{Buffer, MemoryKind};
use crate::resources::commands::Recorder;
use crate::resources::context::Gpu;
use crate::structs::extension::Raw;

/// No device asks for more alignment of a table, or has larger handles.
const GROUP_STRIDE: u64 = 256;

pub struct RayPipeline {
    gpu: Arc<Gpu>,
    functions: khr::ray_tracing_pipeline::Device,
    handle: vk::Pipeline,
    layout: vk::PipelineLayout,
    table: Buffer,
    handle_size: u64,
}

const STAGES: [vk::ShaderStageFlags; 3] = [
    vk::ShaderStageFlags::RAYGEN_KHR,
    vk::ShaderStageFlags::ANY_HIT_KHR,
    vk::ShaderStageFlags::CLOSEST_HIT_KHR,
];

impl RayPipeline {
    /// `spirv` holds the ray generation, any-hit and closest-hit shaders. Only the first has push
    /// constants. On a device with clusters, the pipeline allows them.
    pub fn new(device: &Device, spirv: [&[u8]; 3], push_size: usize) -> Result<Self> {
        Self::with_cluster_flag(device, spirv, push_size, true)
    }

    /// As [`new`](Self::new), with a choice of `allowClusterAccelerationStructure`.
    pub fn with_cluster_flag(
        device: &Device,
        spirv: [&[u8]; 3],
        push_size: usize,
        allowed: bool,
    ) -> Result<Self> {
        let gpu = &device.gpu;
        let instance = &device.vulkan.instance;
        let mut sizes = vk::PhysicalDeviceRayTracingPipelinePropertiesKHR::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut sizes);
        // SAFETY: the device has the extension.
        unsafe { instance.get_physical_device_properties2(device.physical, &mut properties) };
        let usage = vk::BufferUsageFlags::SHADER_BINDING_TABLE_KHR;
        let mut pipeline = Self {
            gpu: Arc::clone(gpu),
            functions: khr::ray_tracing_pipeline::Device::new(instance, &gpu.device),
            handle: vk::Pipeline::null(),
            table: Buffer::with_usage(gpu, 3 * GROUP_STRIDE, MemoryKind::Upload, usage)?,
            layout: gpu.pipeline_layout(STAGES[0], push_size)?,
            handle_size: sizes.shader_group_handle_size.into(),
        };

        let modules =
            spirv.iter().map(|spirv| gpu.shader_module(spirv)).collect::<Result<Vec<_>>>()?;
        let stages: Vec<_> =
            modules.iter().zip(STAGES).map(|(module, stage)| module.stage(stage)).collect();
        let empty = vk::RayTracingShaderGroupCreateInfoKHR::default()
            .general_shader(vk::SHADER_UNUSED_KHR)
            .any_hit_shader(vk::SHADER_UNUSED_KHR)
            .closest_hit_shader(vk::SHADER_UNUSED_KHR)
            .intersection_shader(vk::SHADER_UNUSED_KHR);
        let hit = empty
            .ty(vk::RayTracingShaderGroupTypeKHR::TRIANGLES_HIT_GROUP)
            .any_hit_shader(1)
            .closest_hit_shader(2);
        let groups = [empty.general_shader(0), hit];
        let mut allow = Raw::new(&PipelineInfo { allowed });
        let mut info = vk::RayTracingPipelineCreateInfoKHR::default()
            .stages(&stages)
            .groups(&groups)
            .max_pipeline_ray_recursion_depth(1)
            .layout(pipeline.layout);
        if device.has_clusters() {
            info.p_next = allow.as_mut_ptr();
        }
        let now = vk::DeferredOperationKHR::null();
        let no_cache = vk::PipelineCache::null();
        let size = pipeline.handle_size as usize;
        // SAFETY: the create info is whole, and the pipeline has two groups.
        let handles = unsafe {
            let created =
                pipeline.functions.create_ray_tracing_pipelines(now, no_cache, &[info], None);
            pipeline.handle = created.map_err(|(_, result)| result)?[0];
            pipeline.functions.get_ray_tracing_shader_group_handles(
                pipeline.handle,
                0,
                2,
                2 * size,
            )?
        };
        // The third entry is the miss shader, which a handle of zeros leaves out.
        for (group, handle) in (0..).zip(handles.chunks(size).chain([&vec![0; size][..]])) {
            pipeline.table.write(group * GROUP_STRIDE, handle);
        }
        Ok(pipeline)
    }

    pub fn trace(&self, recorder: &Recorder<'_>, push: &impl bytemuck::NoUninit, rays: u32) {
        let [generation, hit, miss] = [0, 1, 2].map(|group| vk::StridedDeviceAddressRegionKHR {
            device_address: self.table.address().offset(group * GROUP_STRIDE).0,
            stride: self.handle_size,
            size: self.handle_size,
        });
        let device = &self.gpu.device;
        let commands = recorder.commands;
        // SAFETY: the pipeline needs nothing bound but its push constants, and the table holds its groups.
        unsafe {
            device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::RAY_TRACING_KHR, self.handle);
            device.cmd_push_constants(
                commands,
                self.layout,
                STAGES[0],
                0,
                bytemuck::bytes_of(push),
            );
            self.functions.cmd_trace_rays(
                commands,
                &generation,
                &miss,
                &hit,
                &Default::default(),
                rays,
                1,
                1,
            );
        }
    }
}

impl Drop for RayPipeline {
    fn drop(&mut self) {
        self.gpu.destroy_pipeline(self.handle, self.layout);
    }
}
