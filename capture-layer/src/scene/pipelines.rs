//! Notes whether each ray tracing pipeline allows clusters, and which one traces rays.

use std::collections::HashMap;
use std::ffi::CStr;

use ash::vk;
use cluster::host::PipelineInfo;
use cluster::layout::Struct;
use cluster::scene::structs::TraceInfo;
use cluster::{Address, Event, Input, Operation, Pipeline, PipelineId};
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array, chain};
use gpu::{extension, hook_by_name};

use super::Plan;
use crate::commands::Subject;
use crate::device::Capture;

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

/// Pipelines whose handles the driver is to write.
struct Coming {
    pipelines: Vec<Pipeline>,
    handles: *const vk::Pipeline,
}

// SAFETY: the program keeps the array for as long as any thread may work on the operation.
unsafe impl Send for Coming {}

#[derive(Default)]
pub struct Pipelines {
    made: u64,
    /// The number of each, and whether it allows clusters.
    live: HashMap<vk::Pipeline, (PipelineId, bool)>,
    deferred: HashMap<vk::DeferredOperationKHR, Coming>,
}

impl Capture {
    unsafe fn describe(
        &self,
        pipelines: &mut Pipelines,
        info: &vk::RayTracingPipelineCreateInfoKHR<'_>,
    ) -> Pipeline {
        // SAFETY: the caller passes a valid create info.
        let (given, flags, libraries) = unsafe {
            let given = chain::all(info.p_next)
                .find(|&it| (*it).s_type == extension::structure_type::<PipelineInfo>());
            (
                given.map(|it| extension::read::<PipelineInfo>(it.cast())),
                chain::find::<vk::PipelineCreateFlags2CreateInfoKHR<'_>>(info.p_next),
                info.p_library_info
                    .as_ref()
                    .map_or(&[][..], |it| array(it.p_libraries, it.library_count)),
            )
        };
        let flags = flags.map_or(info.flags.as_raw().into(), |it| it.flags.as_raw());
        pipelines.made += 1;
        Pipeline {
            device: self.source.id,
            id: PipelineId(pipelines.made),
            allows_clusters: given.map(|it| it.allowed),
            is_library: flags & vk::PipelineCreateFlags2KHR::LIBRARY.as_raw() != 0,
            libraries: libraries.iter().filter_map(|it| Some(pipelines.live.get(it)?.0)).collect(),
        }
    }

    /// The driver has finished with them, and the program has not been told yet.
    unsafe fn arrive(&self, pipelines: &mut Pipelines, coming: Coming) {
        // SAFETY: as this function's own.
        let handles = unsafe { array(coming.handles, coming.pipelines.len() as u32) };
        for (&handle, pipeline) in
            handles.iter().zip(coming.pipelines).filter(|it| *it.0 != vk::Pipeline::null())
        {
            pipelines.live.insert(handle, (pipeline.id, pipeline.allows_clusters == Some(true)));
            self.source.ledger.lock().note(Event::Pipeline(pipeline));
        }
    }

    /// As [`arrive`](Self::arrive), for those of an operation.
    unsafe fn complete(&self, operation: vk::DeferredOperationKHR) {
        self.guarded(|| {
            let mut pipelines = self.scene.pipelines.lock();
            if let Some(coming) = pipelines.deferred.remove(&operation) {
                // SAFETY: as this function's own.
                unsafe { self.arrive(&mut pipelines, coming) }
            }
        });
    }

    /// As [`surround`](Self::surround).
    unsafe fn trace_rays(
        &self,
        handle: vk::CommandBuffer,
        [width, height, depth]: [u32; 3],
        indirect: Address,
        call: impl FnOnce(),
    ) {
        let subjects = || {
            let bound = self.ray_pipeline(handle);
            let (pipeline, allows_clusters) =
                self.scene.pipelines.lock().live.get(&bound).copied().unwrap_or_default();
            let record =
                TraceInfo { pipeline, allows_clusters, width, height, depth, indirect }.to_bytes();
            vec![Subject::Scene(Plan::plain(
                Input::of_scene(Operation::TraceRays),
                record,
                Address::NULL,
            ))]
        };
        // SAFETY: as this function's own.
        unsafe { self.surround(handle, subjects, call) }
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
        layer.guarded(|| {
            let all = &mut *layer.scene.pipelines.lock();
            let pipelines =
                array(infos, count).iter().map(|info| layer.describe(all, info)).collect();
            match result {
                vk::Result::OPERATION_DEFERRED_KHR => {
                    drop(all.deferred.insert(operation, Coming { pipelines, handles }))
                }
                _ => layer.arrive(all, Coming { pipelines, handles }),
            }
        });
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
            layer.complete(operation);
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
            layer.complete(operation);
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
        let call =
            || (layer.scene.below.more_rays.cmd_trace_rays_indirect2_khr)(handle, parameters);
        layer.trace_rays(handle, [0; 3], Address(parameters), call);
    }
}
