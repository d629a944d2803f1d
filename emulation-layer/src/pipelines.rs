//! Ray tracing pipelines. The driver does not know the struct that allows clusters, and every pipeline can
//! trace the stand-ins.
//!
//! A deferred creation is done at once, since the driver would read the changed structs after they are
//! gone. But as on a GPU that defers, the program gets its handles only when it joins the operation.

use std::ffi::CStr;

use ash::{khr, vk};
use cluster::host::PipelineInfo;
use dashmap::DashMap;
use gpu::layer::chain::Filtered;
use gpu::layer::{Layer, NewDevice, array};
use gpu::{extension, hook_by_name};

use crate::device::Emulation;

struct Withheld {
    handles: Vec<vk::Pipeline>,
    /// The program's array, as an address.
    output: usize,
}

pub struct Pipelines {
    withheld: DashMap<vk::DeferredOperationKHR, Withheld>,
    below: khr::ray_tracing_pipeline::DeviceFn,
    deferred: khr::deferred_host_operations::DeviceFn,
}

impl Pipelines {
    pub fn new(device: &NewDevice<'_>) -> Self {
        Self {
            withheld: DashMap::new(),
            below: khr::ray_tracing_pipeline::DeviceFn::load(device.loader()),
            deferred: khr::deferred_host_operations::DeviceFn::load(device.loader()),
        }
    }
}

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
        let (pipelines, infos) = (&Emulation::of(device).pipelines, array(infos, count));
        let unwanted = [extension::structure_type::<PipelineInfo>()];
        let chains: Vec<_> =
            infos.iter().map(|info| Filtered::new(info.p_next, &unwanted)).collect();
        let filtered = |(info, chain): (&_, &Filtered)| vk::RayTracingPipelineCreateInfoKHR {
            p_next: chain.head(),
            ..*info
        };
        let infos: Vec<_> = infos.iter().zip(&chains).map(filtered).collect();
        let (create, at_once) =
            (pipelines.below.create_ray_tracing_pipelines_khr, vk::DeferredOperationKHR::null());
        let mut handles = vec![vk::Pipeline::null(); infos.len()];
        let result =
            create(device, at_once, cache, count, infos.as_ptr(), allocator, handles.as_mut_ptr());
        if operation != at_once && result == vk::Result::SUCCESS {
            pipelines
                .withheld
                .insert(operation, Withheld { handles, output: output.expose_provenance() });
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
        let hand_over = |_: &_, Withheld { handles, output }: &Withheld| {
            let output = std::ptr::with_exposed_provenance_mut::<vk::Pipeline>(*output);
            output.copy_from_nonoverlapping(handles.as_ptr(), handles.len());
            true
        };
        match pipelines.withheld.remove_if(&operation, hand_over) {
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
        match pipelines.withheld.contains_key(&operation) {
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
        match pipelines.withheld.contains_key(&operation) {
            true => 1,
            false => {
                (pipelines.deferred.get_deferred_operation_max_concurrency_khr)(device, operation)
            }
        }
    }
}
