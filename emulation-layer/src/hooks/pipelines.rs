//! Ray tracing pipelines. The driver does not know the struct that allows clusters, and every pipeline can
//! trace the proxy BLAS.
//!
//! A deferred creation is done at once, since the driver would read the changed structs after they are
//! gone. But as on a GPU that defers, the program gets its handles only when it joins the operation.

use std::ffi::CStr;

use ash::vk;
use cluster::host::PipelineInfo;
use gpu::layer::chain::Filtered;
use gpu::layer::{Layer, array};
use gpu::{extension, hook_by_name};

use super::shaders::Rewriter;
use crate::device::Emulation;
use crate::pipelines::DeferredPipelines;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateRayTracingPipelinesKHR" => create, vk::PFN_vkCreateRayTracingPipelinesKHR;
        "vkDeferredOperationJoinKHR" => join, vk::PFN_vkDeferredOperationJoinKHR;
        "vkGetDeferredOperationResultKHR" => result, vk::PFN_vkGetDeferredOperationResultKHR;
        "vkGetDeferredOperationMaxConcurrencyKHR" => concurrency, vk::PFN_vkGetDeferredOperationMaxConcurrencyKHR;
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::RayTracingPipelineCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    output: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the chains outlive it.
    unsafe {
        let layer = Emulation::of(device);
        let pipelines = &layer.pipelines;
        let infos = array(infos, count);
        let unwanted = [extension::structure_type::<PipelineInfo>()];
        let chains: Vec<_> =
            infos.iter().map(|info| Filtered::new(info.p_next, &unwanted)).collect();
        let filtered = |(info, chain): (&_, &Filtered)| vk::RayTracingPipelineCreateInfoKHR {
            p_next: chain.head(),
            ..*info
        };
        let mut infos: Vec<_> = infos.iter().zip(&chains).map(filtered).collect();
        let mut rewriter = Rewriter::new(layer);
        for info in &mut infos {
            rewriter.stages(&mut info.p_stages, info.stage_count);
        }
        let create = pipelines.below.create_ray_tracing_pipelines_khr;
        let at_once = vk::DeferredOperationKHR::null();
        let mut handles = vec![vk::Pipeline::null(); infos.len()];
        let result =
            create(device, at_once, cache, count, infos.as_ptr(), allocator, handles.as_mut_ptr());
        if operation != at_once && result == vk::Result::SUCCESS {
            pipelines.unjoined.insert(
                operation,
                DeferredPipelines { handles, output: output.expose_provenance() },
            );
            return vk::Result::OPERATION_DEFERRED_KHR;
        }
        output.copy_from_nonoverlapping(handles.as_ptr(), handles.len());
        result
    }
}

unsafe extern "system" fn join(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the program keeps its array until then.
    unsafe {
        let pipelines = &Emulation::of(device).pipelines;
        let hand_over = |_: &_, DeferredPipelines { handles, output }: &DeferredPipelines| {
            let output = std::ptr::with_exposed_provenance_mut::<vk::Pipeline>(*output);
            output.copy_from_nonoverlapping(handles.as_ptr(), handles.len());
            true
        };
        match pipelines.unjoined.remove_if(&operation, hand_over) {
            Some(_) => vk::Result::SUCCESS,
            None => (pipelines.deferred.deferred_operation_join_khr)(device, operation),
        }
    }
}

unsafe extern "system" fn result(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let pipelines = &Emulation::of(device).pipelines;
        match pipelines.unjoined.contains_key(&operation) {
            true => vk::Result::NOT_READY,
            false => (pipelines.deferred.get_deferred_operation_result_khr)(device, operation),
        }
    }
}

unsafe extern "system" fn concurrency(
    device: vk::Device,
    operation: vk::DeferredOperationKHR,
) -> u32 {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let pipelines = &Emulation::of(device).pipelines;
        match pipelines.unjoined.contains_key(&operation) {
            true => 1,
            false => {
                (pipelines.deferred.get_deferred_operation_max_concurrency_khr)(device, operation)
            }
        }
    }
}
