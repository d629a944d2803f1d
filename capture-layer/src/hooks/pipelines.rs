//! The hooks for ray tracing pipelines, and for tracing rays.

use std::ffi::CStr;

use ash::vk;
use cluster::Address;
use gpu::hook_by_name;
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array};

use crate::tracking::Capture;

type Region = *const vk::StridedDeviceAddressRegionKHR;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateRayTracingPipelinesKHR" => create, vk::PFN_vkCreateRayTracingPipelinesKHR;
        "vkDestroyPipeline" => destroy, vk::PFN_vkDestroyPipeline;
        "vkDeferredOperationJoinKHR" => join, vk::PFN_vkDeferredOperationJoinKHR;
        "vkGetDeferredOperationResultKHR" => result, vk::PFN_vkGetDeferredOperationResultKHR;
        "vkCmdTraceRaysKHR" => trace, vk::PFN_vkCmdTraceRaysKHR;
        "vkCmdTraceRaysIndirectKHR" => trace_indirect, vk::PFN_vkCmdTraceRaysIndirectKHR;
        "vkCmdTraceRaysIndirect2KHR" => trace_indirect2, vk::PFN_vkCmdTraceRaysIndirect2KHR;
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::RayTracingPipelineCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    handles: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call. Unless it is deferred, the handles are written.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.scene.below.rays.create_ray_tracing_pipelines_khr)(
            device, operation, cache, count, infos, allocator, handles,
        );
        layer.created_pipelines(result, operation, array(infos, count), handles);
        result
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    pipeline: vk::Pipeline,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.scene.pipelines.lock().live.remove(&pipeline);
        layer.below().destroy_pipeline(pipeline, allocator.as_ref());
    }
}

// A program learns only from these two calls that an operation is complete.
unsafe extern "system" fn join(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.scene.below.deferred.deferred_operation_join_khr)(device, operation);
        if result == vk::Result::SUCCESS {
            layer.complete_deferred(operation);
        }
        result
    }
}

unsafe extern "system" fn result(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result =
            (layer.scene.below.deferred.get_deferred_operation_result_khr)(device, operation);
        if result != vk::Result::NOT_READY {
            layer.complete_deferred(operation);
        }
        result
    }
}

unsafe extern "system" fn trace(
    handle: vk::CommandBuffer,
    first: Region,
    miss: Region,
    hit: Region,
    callable: Region,
    width: u32,
    height: u32,
    depth: u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.rays.cmd_trace_rays_khr)(
                handle, first, miss, hit, callable, width, height, depth,
            )
        };
        layer.trace_rays(handle, [width, height, depth], Address::NULL, call);
    }
}

unsafe extern "system" fn trace_indirect(
    handle: vk::CommandBuffer,
    first: Region,
    miss: Region,
    hit: Region,
    callable: Region,
    size: vk::DeviceAddress,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.rays.cmd_trace_rays_indirect_khr)(
                handle, first, miss, hit, callable, size,
            )
        };
        layer.trace_rays(handle, [0; 3], Address(size), call);
    }
}

unsafe extern "system" fn trace_indirect2(
    handle: vk::CommandBuffer,
    parameters: vk::DeviceAddress,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.rays_maintenance1.cmd_trace_rays_indirect2_khr)(handle, parameters)
        };
        layer.trace_rays(handle, [0; 3], Address(parameters), call);
    }
}
