//! Every way in which SPIR-V reaches the driver: modules, code inside a pipeline's stages, and shader objects.

use std::ffi::{CStr, c_void};
use std::ptr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::chain::{self, Filtered};
use gpu::layer::{Layer, array, tell, text};

use crate::device::Emulation;
use crate::recording::deep_copy::DeepCopies;
use crate::rewriting::{Shader, Unsupported, describe};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateShaderModule" => create_module, vk::PFN_vkCreateShaderModule;
        "vkCreateComputePipelines" => create_compute, vk::PFN_vkCreateComputePipelines;
        "vkCreateGraphicsPipelines" => create_graphics, vk::PFN_vkCreateGraphicsPipelines;
        "vkCreateShadersEXT" => create_objects, vk::PFN_vkCreateShadersEXT;
    }
}

#[derive(Debug, thiserror::Error)]
enum NotRewritten {
    #[error(transparent)]
    Unsupported(#[from] Unsupported),
    #[error("the layer's own work failed: {0}")]
    Gpu(#[from] gpu::Error),
}

/// Points copies of the program's structs at rewritten code, and owns what they then lead to.
pub struct Rewriter<'a> {
    layer: &'a Emulation,
    copies: DeepCopies,
}

impl<'a> Rewriter<'a> {
    pub fn new(layer: &'a Emulation) -> Self {
        Self { layer, copies: DeepCopies::default() }
    }

    fn rewritten(&self, code: &[u32]) -> Result<Option<Vec<u32>>, NotRewritten> {
        let Some(shader) = Shader::needing_rewrite(code)? else { return Ok(None) };
        let shared = &self.layer.shared;
        Ok(Some(shader.rewrite(shared.directory.get(&shared.gpu)?.address())?))
    }

    /// Returns whether the code has changed. `chain` may hold the shader's debug name.
    unsafe fn code(
        &mut self,
        start: &mut *const u32,
        size: &mut usize,
        chain: *const c_void,
    ) -> bool {
        // SAFETY: the caller passes the code of a valid call.
        let code = unsafe { array(*start, (*size / 4) as u32) };
        match self.rewritten(code) {
            Ok(None) => false,
            Ok(Some(rewritten)) => {
                *start = rewritten.as_ptr();
                *size = size_of_val(&rewritten[..]);
                self.copies.keep(rewritten);
                true
            }
            Err(reason) => {
                // SAFETY: the caller passes a valid chain.
                let name = unsafe {
                    chain::find::<vk::DebugUtilsObjectNameInfoEXT<'_>>(chain)
                        .map(|it| format!(" {:?}", text(it.p_object_name)))
                };
                tell(format!(
                    "warning: the shader{} ({}) cannot be rewritten, because {reason}. The driver may \
                     refuse it, and otherwise it gets wrong indices for the clusters that it hits",
                    name.unwrap_or_default(),
                    describe(code),
                ));
                false
            }
        }
    }

    /// A stage without a module has its code in its chain.
    unsafe fn stage(&mut self, stage: &mut vk::PipelineShaderStageCreateInfo<'_>) {
        // SAFETY: the caller passes a valid stage, whose chain outlives the copy.
        unsafe {
            let inline = chain::find::<vk::ShaderModuleCreateInfo<'static>>(stage.p_next);
            let Some(mut inline) =
                inline.copied().filter(|_| stage.module == vk::ShaderModule::null())
            else {
                return;
            };
            if self.code(&mut inline.p_code, &mut inline.code_size, stage.p_next) {
                let rest = Filtered::new(stage.p_next, &[inline.s_type]);
                inline.p_next = rest.head();
                self.copies.keep(rest);
                let mut head = ptr::from_ref(&inline);
                self.copies.array(&mut head, 1);
                stage.p_next = head.cast();
            }
        }
    }

    /// # Safety
    /// The stages are those of a valid call, and outlive this.
    pub unsafe fn stages(
        &mut self,
        start: &mut *const vk::PipelineShaderStageCreateInfo<'_>,
        count: u32,
    ) {
        // SAFETY: as this function's own.
        unsafe {
            let mut stages =
                array(start.cast::<vk::PipelineShaderStageCreateInfo<'static>>(), count).to_vec();
            for stage in &mut stages {
                self.stage(stage);
            }
            if !stages.is_empty() {
                *start = stages.as_ptr().cast();
                self.copies.keep(stages);
            }
        }
    }
}

unsafe extern "system" fn create_module(
    device: vk::Device,
    info: *const vk::ShaderModuleCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::ShaderModule,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the rewriter outlives it.
    unsafe {
        let layer = Emulation::of(device);
        let mut rewriter = Rewriter::new(layer);
        let mut info = *info;
        rewriter.code(&mut info.p_code, &mut info.code_size, info.p_next);
        (layer.shared.gpu.device.fp_v1_0().create_shader_module)(device, &info, allocator, created)
    }
}

unsafe extern "system" fn create_compute(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::ComputePipelineCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the rewriter outlives it.
    unsafe {
        let layer = Emulation::of(device);
        let mut rewriter = Rewriter::new(layer);
        let mut infos = array(infos, count).to_vec();
        for info in &mut infos {
            rewriter.stage(&mut info.stage);
        }
        let create = layer.shared.gpu.device.fp_v1_0().create_compute_pipelines;
        create(device, cache, count, infos.as_ptr(), allocator, created)
    }
}

unsafe extern "system" fn create_graphics(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::GraphicsPipelineCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the rewriter outlives it.
    unsafe {
        let layer = Emulation::of(device);
        let mut rewriter = Rewriter::new(layer);
        let mut infos = array(infos, count).to_vec();
        for info in &mut infos {
            if has_stages(info) {
                rewriter.stages(&mut info.p_stages, info.stage_count);
            }
        }
        let create = layer.shared.gpu.device.fp_v1_0().create_graphics_pipelines;
        create(device, cache, count, infos.as_ptr(), allocator, created)
    }
}

/// A library for other parts of a pipeline may leave a stale pointer to stages.
unsafe fn has_stages(info: &vk::GraphicsPipelineCreateInfo<'_>) -> bool {
    type Part = vk::GraphicsPipelineLibraryFlagsEXT;
    // SAFETY: the caller passes a valid struct.
    let library =
        unsafe { chain::find::<vk::GraphicsPipelineLibraryCreateInfoEXT<'_>>(info.p_next) };
    library.is_none_or(|it| {
        it.flags.intersects(Part::PRE_RASTERIZATION_SHADERS | Part::FRAGMENT_SHADER)
    })
}

unsafe extern "system" fn create_objects(
    device: vk::Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::ShaderEXT,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the rewriter outlives it.
    unsafe {
        let layer = Emulation::of(device);
        let mut rewriter = Rewriter::new(layer);
        let mut infos = array(infos, count).to_vec();
        for info in infos.iter_mut().filter(|it| it.code_type == vk::ShaderCodeTypeEXT::SPIRV) {
            let mut start = info.p_code.cast();
            rewriter.code(&mut start, &mut info.code_size, info.p_next);
            info.p_code = start.cast();
        }
        let create = layer.pipelines.shader_objects.create_shaders_ext;
        create(device, count, infos.as_ptr(), allocator, created)
    }
}
