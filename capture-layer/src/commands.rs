//! Follows command buffers as they are recorded, and puts the copy passes around those commands that are captured.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use ash::vk;
use cluster::{Input, Parameters, UnknownValue};
use dashmap::{DashMap, DashSet};
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array, chain, text};
use gpu::{Recorder, extension, hook_by_name};

use crate::device::Capture;
use crate::ledger::Site;
use crate::scene::Plan;
use crate::session::plant_panic;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateCommandPool" => create_pool, vk::PFN_vkCreateCommandPool;
        "vkDestroyCommandPool" => destroy_pool, vk::PFN_vkDestroyCommandPool;
        "vkAllocateCommandBuffers" => allocate, vk::PFN_vkAllocateCommandBuffers;
        "vkFreeCommandBuffers" => free, vk::PFN_vkFreeCommandBuffers;
        "vkBeginCommandBuffer" => begin, vk::PFN_vkBeginCommandBuffer;
        "vkCmdBindPipeline" => bind_pipeline, vk::PFN_vkCmdBindPipeline;
        "vkCmdBindShadersEXT" => bind_shaders, vk::PFN_vkCmdBindShadersEXT;
        "vkCmdExecuteCommands" => execute_commands, vk::PFN_vkCmdExecuteCommands;
        "vkCmdBeginConditionalRenderingEXT" => begin_condition, vk::PFN_vkCmdBeginConditionalRenderingEXT;
        "vkCmdEndConditionalRenderingEXT" => end_condition, vk::PFN_vkCmdEndConditionalRenderingEXT;
        "vkCmdBeginDebugUtilsLabelEXT" => begin_label, vk::PFN_vkCmdBeginDebugUtilsLabelEXT;
        "vkCmdEndDebugUtilsLabelEXT" => end_label, vk::PFN_vkCmdEndDebugUtilsLabelEXT;
        "vkCmdBuildClusterAccelerationStructureIndirectNV" => build_clusters, extension::BuildFn;
    }
}

/// One command of the trace that a call amounts to.
pub enum Subject {
    Clusters(Parameters),
    Scene(Plan),
    Skipped { input: Option<Input>, reason: String },
}

/// What a submit has to know of a command buffer.
#[derive(Clone)]
pub enum Item {
    Command(Arc<Site>),
    BeginLabel(Arc<str>),
    EndLabel,
}

/// The only state that the passes disturb.
#[derive(Clone, Copy, Default)]
enum Compute {
    #[default]
    Unbound,
    Pipeline(vk::Pipeline),
    Shader(vk::ShaderEXT),
}

#[derive(Default)]
struct Recorded {
    pool: vk::CommandPool,
    secondary: bool,
    inherits_condition: bool,
    compute: Compute,
    ray_pipeline: vk::Pipeline,
    condition: Option<vk::ConditionalRenderingBeginInfoEXT<'static>>,
    items: Vec<Item>,
}

#[derive(Default)]
pub struct CommandBuffers {
    recorded: DashMap<vk::CommandBuffer, Recorded, foldhash::fast::RandomState>,
    protected_pools: DashSet<vk::CommandPool>,
}

impl CommandBuffers {
    pub fn items(&self, handles: impl Iterator<Item = vk::CommandBuffer>) -> Vec<Item> {
        handles
            .filter_map(|handle| self.recorded.get(&handle))
            .flat_map(|it| it.items.clone())
            .collect()
    }
}

impl Capture {
    fn change<T>(
        &self,
        handle: vk::CommandBuffer,
        change: impl FnOnce(&mut Recorded) -> T,
    ) -> Option<T> {
        self.guarded(|| {
            self.command_buffers.recorded.get_mut(&handle).map(|mut recorded| change(&mut recorded))
        })?
    }

    pub fn ray_pipeline(&self, handle: vk::CommandBuffer) -> vk::Pipeline {
        self.command_buffers
            .recorded
            .get(&handle)
            .map_or_else(Default::default, |it| it.ray_pipeline)
    }

    fn site(&self, recorded: &Recorded, subject: Subject) -> Site {
        plant_panic("recording");
        let (parameters, plan) = match subject {
            Subject::Clusters(parameters) => (parameters, None),
            Subject::Scene(plan) => {
                (Parameters { input: plan.input, info: Default::default() }, Some(Box::new(plan)))
            }
            Subject::Skipped { input, reason } => return Site::Skipped { input, reason },
        };
        let slot = match (self.unsupported, &plan) {
            (Some(reason), _) => Err(reason),
            _ if self.command_buffers.protected_pools.contains(&recorded.pool) => {
                Err("it is in a protected command buffer")
            }
            _ if recorded.inherits_condition => Err(
                "its secondary command buffer inherits conditional rendering, which could discard the copy passes",
            ),
            (_, Some(plan)) => self.source.passes.prepare_scene(&plan.reading),
            (_, None) => self.source.passes.prepare(&parameters),
        };
        match slot {
            Ok(slot) => Site::Captured { parameters, slot, plan },
            Err(reason) => {
                Site::Skipped { input: Some(parameters.input), reason: reason.to_owned() }
            }
        }
    }

    /// Makes the program's call between the passes for what it does.
    ///
    /// # Safety
    /// The call records into `handle`, outside a render pass and for a queue that can compute.
    pub unsafe fn surround(
        &self,
        handle: vk::CommandBuffer,
        subjects: impl FnOnce() -> Vec<Subject>,
        call: impl FnOnce(),
    ) {
        let subjects = self.guarded(subjects).unwrap_or_default();
        let prepared = self.change(handle, |recorded| {
            let sites: Vec<_> =
                subjects.into_iter().map(|it| Arc::new(self.site(recorded, it))).collect();
            recorded.items.extend(sites.iter().cloned().map(Item::Command));
            (sites, recorded.compute, recorded.condition)
        });
        let (sites, compute, condition) = prepared.unwrap_or_default();
        let slots = sites.iter().filter_map(|site| match &**site {
            Site::Captured { slot, .. } => Some(slot),
            Site::Skipped { .. } => None,
        });
        if slots.clone().next().is_none() {
            return call();
        }

        // SAFETY: as this function's own.
        let recorder = unsafe { Recorder::new(&self.source.gpu, handle) };
        // A condition can discard a dispatch but none of these commands, so it is lifted for the passes.
        if condition.is_some() {
            // SAFETY: the condition was begun in this command buffer.
            unsafe { (self.conditional.cmd_end_conditional_rendering_ext)(handle) };
        }
        slots.clone().for_each(|slot| self.source.passes.record_before(&recorder, slot));
        call();
        slots.for_each(|slot| self.source.passes.record_after(&recorder, slot));
        // SAFETY: these repeat calls that the program made in this command buffer.
        unsafe {
            condition.inspect(|condition| {
                (self.conditional.cmd_begin_conditional_rendering_ext)(handle, condition)
            });
            match compute {
                Compute::Unbound => {}
                Compute::Pipeline(it) => {
                    self.below().cmd_bind_pipeline(handle, vk::PipelineBindPoint::COMPUTE, it)
                }
                Compute::Shader(it) => (self.shader_object.cmd_bind_shaders_ext)(
                    handle,
                    1,
                    &vk::ShaderStageFlags::COMPUTE,
                    &it,
                ),
            }
        }
    }
}

unsafe extern "system" fn build_clusters(handle: vk::CommandBuffer, info: *const c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let skipped =
            |unknown: UnknownValue| Subject::Skipped { input: None, reason: unknown.to_string() };
        let subjects =
            || vec![extension::read_parameters(info).map_or_else(skipped, Subject::Clusters)];
        layer.surround(handle, subjects, || (layer.clusters.build)(handle, info));
    }
}

unsafe extern "system" fn create_pool(
    device: vk::Device,
    info: *const vk::CommandPoolCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::CommandPool,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result =
            (layer.below().fp_v1_0().create_command_pool)(device, info, allocator, created);
        if result == vk::Result::SUCCESS
            && (*info).flags.contains(vk::CommandPoolCreateFlags::PROTECTED)
        {
            layer.command_buffers.protected_pools.insert(*created);
        }
        result
    }
}

unsafe extern "system" fn destroy_pool(
    device: vk::Device,
    pool: vk::CommandPool,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.command_buffers.protected_pools.remove(&pool);
        layer.command_buffers.recorded.retain(|_, recorded| recorded.pool != pool);
        layer.below().destroy_command_pool(pool, allocator.as_ref());
    }
}

unsafe extern "system" fn allocate(
    device: vk::Device,
    info: *const vk::CommandBufferAllocateInfo<'_>,
    handles: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (layer, info) = (Capture::of(device), &*info);
        let result = (layer.below().fp_v1_0().allocate_command_buffers)(device, info, handles);
        let (pool, secondary) =
            (info.command_pool, info.level == vk::CommandBufferLevel::SECONDARY);
        for &handle in array(handles, info.command_buffer_count)
            .iter()
            .filter(|_| result == vk::Result::SUCCESS)
        {
            layer
                .command_buffers
                .recorded
                .insert(handle, Recorded { pool, secondary, ..Recorded::default() });
        }
        result
    }
}

unsafe extern "system" fn free(
    device: vk::Device,
    pool: vk::CommandPool,
    count: u32,
    handles: *const vk::CommandBuffer,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (layer, handles) = (Capture::of(device), array(handles, count));
        handles.iter().for_each(|handle| drop(layer.command_buffers.recorded.remove(handle)));
        layer.below().free_command_buffers(pool, handles);
    }
}

unsafe extern "system" fn begin(
    handle: vk::CommandBuffer,
    info: *const vk::CommandBufferBeginInfo<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call. A primary's inheritance pointer may be anything.
    unsafe {
        let layer = Capture::of(handle);
        layer.change(handle, |recorded| {
            let (pool, secondary) = (recorded.pool, recorded.secondary);
            let inherited = secondary.then(|| (*info).p_inheritance_info.as_ref()).flatten();
            let condition = inherited.and_then(|it| {
                chain::find::<vk::CommandBufferInheritanceConditionalRenderingInfoEXT<'_>>(
                    it.p_next,
                )
            });
            let inherits_condition =
                condition.is_some_and(|it| it.conditional_rendering_enable != vk::FALSE);
            *recorded = Recorded { pool, secondary, inherits_condition, ..Recorded::default() };
        });
        (layer.below().fp_v1_0().begin_command_buffer)(handle, info)
    }
}

unsafe extern "system" fn bind_pipeline(
    handle: vk::CommandBuffer,
    point: vk::PipelineBindPoint,
    pipeline: vk::Pipeline,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        if point == vk::PipelineBindPoint::COMPUTE {
            layer.change(handle, |recorded| recorded.compute = Compute::Pipeline(pipeline));
        } else if point == vk::PipelineBindPoint::RAY_TRACING_KHR {
            layer.change(handle, |recorded| recorded.ray_pipeline = pipeline);
        }
        layer.below().cmd_bind_pipeline(handle, point, pipeline);
    }
}

unsafe extern "system" fn bind_shaders(
    handle: vk::CommandBuffer,
    count: u32,
    stages: *const vk::ShaderStageFlags,
    shaders: *const vk::ShaderEXT,
) {
    // SAFETY: the arguments are those of a valid call. Null shaders unbind every stage given.
    unsafe {
        let layer = Capture::of(handle);
        if let Some(position) =
            array(stages, count).iter().position(|&stage| stage == vk::ShaderStageFlags::COMPUTE)
        {
            let shader = array(shaders, count).get(position).copied().unwrap_or_default();
            layer.change(handle, |recorded| recorded.compute = Compute::Shader(shader));
        }
        (layer.shader_object.cmd_bind_shaders_ext)(handle, count, stages, shaders);
    }
}

unsafe extern "system" fn execute_commands(
    handle: vk::CommandBuffer,
    count: u32,
    secondaries: *const vk::CommandBuffer,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (layer, secondaries) = (Capture::of(handle), array(secondaries, count));
        let items = layer.command_buffers.items(secondaries.iter().copied());
        layer.change(handle, |recorded| {
            recorded.items.extend(items);
            recorded.compute = Compute::Unbound;
        });
        layer.below().cmd_execute_commands(handle, secondaries);
    }
}

unsafe extern "system" fn begin_condition(
    handle: vk::CommandBuffer,
    info: *const vk::ConditionalRenderingBeginInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (layer, info) = (Capture::of(handle), &*info);
        let copy = vk::ConditionalRenderingBeginInfoEXT::default()
            .buffer(info.buffer)
            .offset(info.offset)
            .flags(info.flags);
        layer.change(handle, |recorded| recorded.condition = Some(copy));
        (layer.conditional.cmd_begin_conditional_rendering_ext)(handle, info);
    }
}

unsafe extern "system" fn end_condition(handle: vk::CommandBuffer) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        layer.change(handle, |recorded| recorded.condition = None);
        (layer.conditional.cmd_end_conditional_rendering_ext)(handle);
    }
}

unsafe extern "system" fn begin_label(
    handle: vk::CommandBuffer,
    label: *const vk::DebugUtilsLabelEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        layer.change(handle, |recorded| {
            recorded.items.push(Item::BeginLabel(text((*label).p_label_name).into()))
        });
        (layer.debug_utils.cmd_begin_debug_utils_label_ext)(handle, label);
    }
}

unsafe extern "system" fn end_label(handle: vk::CommandBuffer) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        layer.change(handle, |recorded| match recorded.items.last() {
            // Most labels hold no captured command, and are not worth keeping.
            Some(Item::BeginLabel(_)) => drop(recorded.items.pop()),
            _ => recorded.items.push(Item::EndLabel),
        });
        (layer.debug_utils.cmd_end_debug_utils_label_ext)(handle);
    }
}
