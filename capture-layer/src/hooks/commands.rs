//! The hooks for command pools and command buffers, and for the cluster command.

use std::ffi::{CStr, c_void};

use ash::vk;
use cluster::{CommandContext, Parameters, UnknownValue};
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array, chain, text};
use gpu::{extension, hook_by_name};

use crate::tracking::{Capture, CommandToCapture, ComputeBinding, Condition, is_trigger};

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
        "vkCmdInsertDebugUtilsLabelEXT" => insert_label, vk::PFN_vkCmdInsertDebugUtilsLabelEXT;
        "vkCmdEndDebugUtilsLabelEXT" => end_label, vk::PFN_vkCmdEndDebugUtilsLabelEXT;
        "vkCmdBuildClusterAccelerationStructureIndirectNV" => build_clusters, extension::BuildFn;
    }
}

unsafe extern "system" fn build_clusters(handle: vk::CommandBuffer, info: *const c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let Some(clusters) = layer.clusters else { return };
        let captured = |parameters: Parameters| {
            let mut context = CommandContext::default();
            context.required = Some(clusters.sizes(layer.below().handle(), &parameters.input));
            CommandToCapture::Clusters(parameters, context)
        };
        let skipped = |unknown: UnknownValue| CommandToCapture::Skipped {
            input: None,
            reason: unknown.to_string(),
        };
        let to_capture = || vec![extension::read_parameters(info).map_or_else(skipped, captured)];
        layer.capture_call(handle, to_capture, || (clusters.build)(handle, info));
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
            layer.command_buffers.add_protected_pool(*created);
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
        layer.command_buffers.remove_pool(pool);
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
        let layer = Capture::of(device);
        let info = &*info;
        let result = (layer.below().fp_v1_0().allocate_command_buffers)(device, info, handles);
        if result == vk::Result::SUCCESS {
            let secondary = info.level == vk::CommandBufferLevel::SECONDARY;
            layer.command_buffers.add(
                array(handles, info.command_buffer_count),
                info.command_pool,
                secondary,
            );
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
        let layer = Capture::of(device);
        let handles = array(handles, count);
        layer.command_buffers.remove(handles, pool);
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
        let inherits_condition = || {
            let Some(inherited) = (*info).p_inheritance_info.as_ref() else { return false };
            chain::find::<vk::CommandBufferInheritanceConditionalRenderingInfoEXT<'_>>(
                inherited.p_next,
            )
            .is_some_and(|it| it.conditional_rendering_enable != vk::FALSE)
        };
        layer.change(handle, |recorded| recorded.begin(inherits_condition));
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
            layer.change(handle, |recorded| recorded.compute = ComputeBinding::Pipeline(pipeline));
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
            layer.change(handle, |recorded| recorded.compute = ComputeBinding::Shader(shader));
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
        let layer = Capture::of(handle);
        let secondaries = array(secondaries, count);
        let items = layer.command_buffers.items(secondaries.iter().copied());
        layer.change(handle, |recorded| recorded.execute(items));
        layer.below().cmd_execute_commands(handle, secondaries);
    }
}

unsafe extern "system" fn begin_condition(
    handle: vk::CommandBuffer,
    info: *const vk::ConditionalRenderingBeginInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let info = &*info;
        let copy = vk::ConditionalRenderingBeginInfoEXT::default()
            .buffer(info.buffer)
            .offset(info.offset)
            .flags(info.flags);
        layer.change(handle, |recorded| recorded.condition = Some(Condition::InBuffer(copy)));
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
        if is_trigger(&*label) {
            layer.change(handle, |recorded| recorded.add_trigger());
        }
        layer.change(handle, |recorded| recorded.begin_label(text((*label).p_label_name).into()));
        (layer.debug_utils.cmd_begin_debug_utils_label_ext)(handle, label);
    }
}

unsafe extern "system" fn insert_label(
    handle: vk::CommandBuffer,
    label: *const vk::DebugUtilsLabelEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        if is_trigger(&*label) {
            layer.change(handle, |recorded| recorded.add_trigger());
        }
        (layer.debug_utils.cmd_insert_debug_utils_label_ext)(handle, label);
    }
}

unsafe extern "system" fn end_label(handle: vk::CommandBuffer) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        layer.change(handle, |recorded| recorded.end_label());
        (layer.debug_utils.cmd_end_debug_utils_label_ext)(handle);
    }
}
