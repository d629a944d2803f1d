//! Captures the commands around clusters. Their objects are known by address, as clusters are, since
//! that is how instances and records name them; a handle is only a way to find it.

mod micromaps;
mod nv;
mod pipelines;
mod plan;
mod structures;

use std::ffi::CStr;

use ash::{ext, khr, vk};
use cluster::layout::Struct;
use cluster::records::MoveInfo;
use cluster::scene::structs::CopyInfo;
use cluster::{Address, Input, ObjectKind, Operation};
use dashmap::DashMap;
use gpu::layer::NewDevice;
use parking_lot::Mutex;
pub use plan::{Plan, Reading};

use crate::commands::Subject;
use crate::device::Capture;

pub struct Scene {
    pub has_nv: bool,
    /// The buffer of each, and its level as last built.
    structures: DashMap<vk::AccelerationStructureKHR, (vk::Buffer, ObjectKind)>,
    nv_levels: DashMap<vk::AccelerationStructureNV, vk::AccelerationStructureTypeNV>,
    /// The buffer of each, and its offset there.
    micromaps: DashMap<vk::MicromapEXT, (vk::Buffer, u64)>,
    pipelines: Mutex<pipelines::Pipelines>,
    below: Below,
}

struct Below {
    structures: khr::acceleration_structure::DeviceFn,
    rays: khr::ray_tracing_pipeline::DeviceFn,
    more_rays: khr::ray_tracing_maintenance1::DeviceFn,
    deferred: khr::deferred_host_operations::DeviceFn,
    micromaps: ext::opacity_micromap::DeviceFn,
    nv: ash::nv::ray_tracing::DeviceFn,
}

impl Scene {
    pub fn new(device: &NewDevice<'_>) -> Self {
        Self {
            has_nv: device.extensions.contains(&ash::nv::ray_tracing::NAME),
            structures: DashMap::new(),
            nv_levels: DashMap::new(),
            micromaps: DashMap::new(),
            pipelines: Mutex::default(),
            below: Below {
                structures: khr::acceleration_structure::DeviceFn::load(device.loader()),
                rays: khr::ray_tracing_pipeline::DeviceFn::load(device.loader()),
                more_rays: khr::ray_tracing_maintenance1::DeviceFn::load(device.loader()),
                deferred: khr::deferred_host_operations::DeviceFn::load(device.loader()),
                micromaps: ext::opacity_micromap::DeviceFn::load(device.loader()),
                nv: ash::nv::ray_tracing::DeviceFn::load(device.loader()),
            },
        }
    }
}

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    [structures::hook, nv::hook, micromaps::hook, pipelines::hook]
        .iter()
        .find_map(|hook| hook(name))
}

fn skipped(operation: Operation, reason: impl ToString) -> Subject {
    Subject::Skipped { input: Some(Input::of_scene(operation)), reason: reason.to_string() }
}

fn copy(kind: ObjectKind, source: Address, destination: Address, compacts: bool) -> Subject {
    let mut record = CopyInfo { compacts }.to_bytes();
    MoveInfo { source }.write(&mut record);
    Subject::Scene(Plan::plain(Input::of_copy(kind), record, destination))
}

impl Capture {
    fn buffer_address(&self, buffer: vk::Buffer) -> Option<Address> {
        self.source.ledger.lock().space.address(buffer)
    }

    fn meshes(&self, operation: Operation, known: Vec<plan::Known>) -> Subject {
        let plan = Plan::meshes(&self.source.gpu, Input::of_scene(operation), known);
        plan.map_or_else(|error| skipped(operation, error), Subject::Scene)
    }
}
