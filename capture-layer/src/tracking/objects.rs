//! The program's acceleration structures, micromaps and ray tracing pipelines.

use std::collections::HashMap;

use ash::{ext, khr, vk};
use cluster::context::StructureLimits;
use cluster::{AddressRange, ObjectKind, Pipeline, PipelineId};
use dashmap::DashMap;
use gpu::layer::NewDevice;
use parking_lot::Mutex;

pub type Build<'a> = vk::AccelerationStructureBuildGeometryInfoKHR<'a>;
pub type Range = vk::AccelerationStructureBuildRangeInfoKHR;

/// The memory that a structure or a micromap array was created in.
#[derive(Clone, Copy)]
pub enum Storage {
    Buffer { buffer: vk::Buffer, offset: u64, size: u64 },
    Range(AddressRange),
}

#[derive(Clone, Copy)]
pub struct Structure {
    pub storage: Storage,
    pub created_type: vk::AccelerationStructureTypeKHR,
    /// As last built.
    pub level: ObjectKind,
}

impl Structure {
    pub fn new(storage: Storage, created_type: vk::AccelerationStructureTypeKHR) -> Self {
        let is_top = created_type == vk::AccelerationStructureTypeKHR::TOP_LEVEL;
        let level = if is_top { ObjectKind::TopLevel } else { ObjectKind::BottomLevel };
        Self { storage, created_type, level }
    }
}

pub struct SceneObjects {
    pub has_nv: bool,
    pub limits: Option<StructureLimits>,
    pub structures: DashMap<vk::AccelerationStructureKHR, Structure>,
    pub nv_levels: DashMap<vk::AccelerationStructureNV, vk::AccelerationStructureTypeNV>,
    pub micromaps: DashMap<vk::MicromapEXT, Storage>,
    pub pipelines: Mutex<Pipelines>,
    pub below: NextLayer,
}

pub struct NextLayer {
    pub structures: khr::acceleration_structure::DeviceFn,
    pub rays: khr::ray_tracing_pipeline::DeviceFn,
    pub rays_maintenance1: khr::ray_tracing_maintenance1::DeviceFn,
    pub deferred: khr::deferred_host_operations::DeviceFn,
    pub micromaps: ext::opacity_micromap::DeviceFn,
    pub nv: ash::nv::ray_tracing::DeviceFn,
}

impl SceneObjects {
    pub fn new(device: &NewDevice<'_>) -> Self {
        Self {
            has_nv: device.extensions.contains(&ash::nv::ray_tracing::NAME),
            limits: device.structure_limits(),
            structures: DashMap::new(),
            nv_levels: DashMap::new(),
            micromaps: DashMap::new(),
            pipelines: Mutex::default(),
            below: NextLayer {
                structures: khr::acceleration_structure::DeviceFn::load(device.loader()),
                rays: khr::ray_tracing_pipeline::DeviceFn::load(device.loader()),
                rays_maintenance1: khr::ray_tracing_maintenance1::DeviceFn::load(device.loader()),
                deferred: khr::deferred_host_operations::DeviceFn::load(device.loader()),
                micromaps: ext::opacity_micromap::DeviceFn::load(device.loader()),
                nv: ash::nv::ray_tracing::DeviceFn::load(device.loader()),
            },
        }
    }
}

/// Pipelines whose handles the driver is to write.
pub struct NewPipelines {
    pub pipelines: Vec<Pipeline>,
    pub handles: *const vk::Pipeline,
}

// SAFETY: the program keeps the array for as long as any thread may work on the operation.
unsafe impl Send for NewPipelines {}

#[derive(Default)]
pub struct Pipelines {
    pub made: u64,
    /// The number of each, and whether it allows clusters.
    pub live: HashMap<vk::Pipeline, (PipelineId, bool)>,
    pub deferred: HashMap<vk::DeferredOperationKHR, NewPipelines>,
}
