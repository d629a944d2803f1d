//! Splits a command buffer wherever the host has work to do.
//!
//! The program's handle holds the first part. Later parts are command buffers of our own from the
//! same pool; [`commands`] sends each `vkCmd` call to the current one, and [`state`] sets the
//! program's state again at the start of each.

mod commands;
mod lifetime;
mod scopes;
mod state;

use std::collections::HashMap;
use std::ffi::{CStr, c_void};
use std::sync::{Arc, OnceLock};

use ash::vk;
use cluster::{Address, Parameters, UnknownValue};
use dashmap::DashMap;
use gpu::layer::{Layer, array};
use gpu::{Gpu, extension, tell_once};
use parking_lot::Mutex;

use self::commands::Below;
use self::lifetime::{Begin, Postponed};
use self::scopes::Scopes;
use self::state::StateLog;
use crate::device::Emulation;
use crate::top_level::TopLevelBuild;
use crate::{micromaps, nv};

/// One stretch of a submitted command buffer.
#[derive(Clone)]
pub enum Step {
    Run(vk::CommandBuffer),
    Clusters(Result<Parameters, UnknownValue>),
    TopLevel(TopLevelBuild),
    Nv(Arc<nv::Build>),
    /// With their destination.
    Micromaps(micromaps::Origin, Address),
    /// A TLAS was copied, and its copy needs the same stand-ins.
    Copied {
        from: vk::AccelerationStructureKHR,
        to: vk::AccelerationStructureKHR,
    },
}

struct Recording {
    pool: vk::CommandPool,
    level: vk::CommandBufferLevel,
    begin: Begin,
    /// The part being recorded. All earlier ones are in `steps`.
    current: vk::CommandBuffer,
    steps: Vec<Step>,
    own_parts: Vec<vk::CommandBuffer>,
    state: StateLog,
    scopes: Scopes,
    /// Reported by `vkEndCommandBuffer`, since commands cannot fail.
    error: Option<vk::Result>,
}

pub struct Recordings {
    gpu: Arc<Gpu>,
    below: Below,
    by_handle: DashMap<vk::CommandBuffer, Recording>,
    postponed: Mutex<Postponed>,
    /// The size of the data that each descriptor update template reads.
    template_sizes: Mutex<HashMap<vk::DescriptorUpdateTemplate, u32>>,
    /// A command that the device has and that [`commands`] does not list.
    unknown_command: OnceLock<String>,
}

impl Recordings {
    pub fn new(gpu: &Arc<Gpu>) -> Self {
        Self {
            gpu: Arc::clone(gpu),
            below: Below::default(),
            by_handle: DashMap::new(),
            postponed: Mutex::default(),
            template_sizes: Mutex::default(),
            unknown_command: OnceLock::new(),
        }
    }

    pub fn hook(&self, name: &CStr, below: unsafe extern "system" fn()) -> vk::PFN_vkVoidFunction {
        let Some(command) = name.to_str().ok().filter(|name| name.starts_with("vkCmd")) else {
            return lifetime::hook(name);
        };
        let hook = self.below.hook(command, below);
        if hook.is_none() {
            self.unknown_command.get_or_init(|| command.to_owned());
        }
        hook
    }

    /// What submitting these command buffers amounts to.
    pub fn steps(&self, handles: impl Iterator<Item = vk::CommandBuffer>) -> Vec<Step> {
        let mut steps = Vec::new();
        for handle in handles {
            let recording = self.by_handle.get(&handle);
            steps.extend(recording.iter().flat_map(|recording| &recording.steps).cloned());
            steps.push(Step::Run(recording.map_or(handle, |recording| recording.current)));
        }
        steps
    }

    fn current(&self, handle: vk::CommandBuffer) -> vk::CommandBuffer {
        self.by_handle.get(&handle).map_or(handle, |recording| recording.current)
    }

    /// Ends the current part, puts the host's step after it, and starts the next part.
    pub unsafe fn split(&self, handle: vk::CommandBuffer, step: Step) {
        if let Some(command) = self.unknown_command.get() {
            tell_once!(
                "warning: the emulation layer does not know {command}, which will fail after a cluster command"
            );
        }
        let Some(mut recording) = self.by_handle.get_mut(&handle) else { return };
        // SAFETY: the program is recording this command buffer, so its pool is not in use elsewhere.
        let started = unsafe {
            self.gpu.allocate_command_buffer(recording.pool, recording.level).and_then(|next| {
                recording.own_parts.push(next);
                recording.begin.start(&self.gpu.device, next)?;
                let finished = std::mem::replace(&mut recording.current, next);
                recording.scopes.move_on(&self.below, finished, next);
                recording.state.replay(next);
                recording.steps.extend([Step::Run(finished), step]);
                self.gpu.device.end_command_buffer(finished)
            })
        };
        recording.error = recording.error.or(started.err());
    }
}

pub unsafe extern "system" fn build_clusters(handle: vk::CommandBuffer, info: *const c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        Emulation::of(handle)
            .recordings
            .split(handle, Step::Clusters(extension::read_parameters(info)))
    }
}

/// `None` for anything but a TLAS of plain instances.
unsafe fn top_level_build(
    info: &vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
    ranges: *const vk::AccelerationStructureBuildRangeInfoKHR,
) -> Option<TopLevelBuild> {
    let moves = info.flags.contains(vk::BuildAccelerationStructureFlagsKHR::MOTION_NV);
    if info.ty != vk::AccelerationStructureTypeKHR::TOP_LEVEL || info.geometry_count != 1 || moves {
        return None;
    }
    // SAFETY: the caller passes a valid build, and a TLAS has one geometry, of instances.
    unsafe {
        let geometry =
            info.p_geometries.as_ref().or_else(|| info.pp_geometries.as_ref()?.as_ref())?;
        let (instances, range) = (geometry.geometry.instances, *ranges);
        Some(TopLevelBuild {
            flags: info.flags,
            mode: info.mode,
            source: info.src_acceleration_structure,
            destination: info.dst_acceleration_structure,
            scratch: Address(info.scratch_data.device_address),
            geometry_flags: geometry.flags,
            instances: Address(instances.data.device_address).offset(range.primitive_offset.into()),
            array_of_pointers: instances.array_of_pointers != vk::FALSE,
            count: range.primitive_count,
        })
    }
}

unsafe extern "system" fn build_structures(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
    ranges: *const *const vk::AccelerationStructureBuildRangeInfoKHR,
) {
    // SAFETY: the arguments are those of a valid call, whose entries do not depend on each other.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        let build = recordings.gpu.acceleration.fp().cmd_build_acceleration_structures_khr;
        for (info, ranges) in array(infos, count).iter().zip(array(ranges, count)) {
            match top_level_build(info, *ranges) {
                Some(top_level) => recordings.split(handle, Step::TopLevel(top_level)),
                None => build(recordings.current(handle), 1, info, ranges),
            }
        }
    }
}

unsafe extern "system" fn copy_structure(
    handle: vk::CommandBuffer,
    info: *const vk::CopyAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        recordings
            .gpu
            .acceleration
            .cmd_copy_acceleration_structure(recordings.current(handle), &*info);
        recordings.split(handle, Step::Copied { from: (*info).src, to: (*info).dst });
    }
}

/// A secondary command buffer that was split splits the one that executes it.
unsafe extern "system" fn execute_commands(
    handle: vk::CommandBuffer,
    count: u32,
    secondaries: *const vk::CommandBuffer,
) {
    // SAFETY: the arguments are those of a valid call, and each part is a secondary like the program's.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        for step in recordings.steps(array(secondaries, count).iter().copied()) {
            match step {
                Step::Run(part) => {
                    recordings.gpu.device.cmd_execute_commands(recordings.current(handle), &[part])
                }
                host => recordings.split(handle, host),
            }
        }
    }
}
