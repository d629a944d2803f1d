//! The functions that create pipelines, and the deferred creations that the program has not joined yet.

use ash::{ext, khr, vk};
use dashmap::DashMap;
use gpu::layer::NewDevice;

pub struct DeferredPipelines {
    pub handles: Vec<vk::Pipeline>,
    /// The program's array, as an address.
    pub output: usize,
}

pub struct Pipelines {
    pub unjoined: DashMap<vk::DeferredOperationKHR, DeferredPipelines>,
    pub below: khr::ray_tracing_pipeline::DeviceFn,
    pub deferred: khr::deferred_host_operations::DeviceFn,
    pub shader_objects: ext::shader_object::DeviceFn,
}

impl Pipelines {
    pub fn new(device: &NewDevice<'_>) -> Self {
        Self {
            unjoined: DashMap::new(),
            below: khr::ray_tracing_pipeline::DeviceFn::load(device.loader()),
            shader_objects: ext::shader_object::DeviceFn::load(device.loader()),
            deferred: khr::deferred_host_operations::DeviceFn::load(device.loader()),
        }
    }
}
