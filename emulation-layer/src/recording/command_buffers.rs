//! The program's command buffers, and how one is split.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use ash::vk;
use dashmap::DashMap;
use gpu::{Gpu, tell_once};
use parking_lot::Mutex;

use super::begin_info::BeginInfo;
use super::commands::NextLayerCommands;
use super::scopes::Scopes;
use super::state_log::StateLog;
use super::step::Step;

/// One command buffer of the program, with all its parts.
pub struct Recording {
    pub pool: vk::CommandPool,
    pub level: vk::CommandBufferLevel,
    pub begin: BeginInfo,
    /// The part being recorded. All earlier ones are in `steps`.
    pub current: vk::CommandBuffer,
    pub steps: Vec<Step>,
    pub own_parts: Vec<vk::CommandBuffer>,
    pub state: StateLog,
    pub scopes: Scopes,
    /// Reported by `vkEndCommandBuffer`, since commands cannot fail.
    pub error: Option<vk::Result>,
}

/// What a descriptor update template reads.
#[derive(Clone, Default)]
pub struct TemplateData {
    pub size: usize,
    /// Where it has the addresses of partitioned TLAS. The driver reads their handles from the words after `size`.
    pub address_offsets: Arc<[usize]>,
}

pub struct Recordings {
    pub gpu: Arc<Gpu>,
    pub below: NextLayerCommands,
    pub by_handle: DashMap<vk::CommandBuffer, Recording>,
    pub deferred: Mutex<DeferredDestructions>,
    pub templates: Mutex<HashMap<vk::DescriptorUpdateTemplate, TemplateData>>,
    /// A command that the device has and that [`Command`](super::commands::Command) does not list.
    pub unknown_command: OnceLock<String>,
}

impl Recordings {
    pub fn new(gpu: &Arc<Gpu>) -> Self {
        Self {
            gpu: Arc::clone(gpu),
            below: NextLayerCommands::default(),
            by_handle: DashMap::new(),
            deferred: Mutex::default(),
            templates: Mutex::default(),
            unknown_command: OnceLock::new(),
        }
    }

    /// What submitting these command buffers amounts to.
    pub fn steps(&self, handles: impl Iterator<Item = vk::CommandBuffer>) -> Vec<Step> {
        let mut steps = Vec::new();
        for handle in handles {
            let recording = self.by_handle.get(&handle);
            if let Some(recording) = &recording {
                steps.extend_from_slice(&recording.steps);
            }
            steps.push(Step::Run(recording.map_or(handle, |recording| recording.current)));
        }
        steps
    }

    pub fn current(&self, handle: vk::CommandBuffer) -> vk::CommandBuffer {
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
                recording.scopes.carry_over(&self.below, finished, next);
                recording.state.replay(next);
                recording.steps.extend([Step::Run(finished), step]);
                self.gpu.device.end_command_buffer(finished)
            })
        };
        recording.error = recording.error.or(started.err());
    }

    /// Needs no split, so it works inside a render pass too.
    pub fn add_before_current(&self, handle: vk::CommandBuffer, step: Step) {
        if let Some(mut recording) = self.by_handle.get_mut(&handle) {
            recording.steps.push(step);
        }
    }

    pub fn change_deferred(&self, change: impl FnOnce(&mut DeferredDestructions)) {
        let mut deferred = self.deferred.lock();
        change(&mut deferred);
        if deferred.being_recorded.is_empty() {
            for destroy in deferred.destructions.drain(..) {
                destroy(&self.gpu.device);
            }
        }
    }

    pub fn stop_recording(&self, handle: vk::CommandBuffer) {
        self.change_deferred(|deferred| {
            deferred.being_recorded.remove(&handle);
        });
    }

    pub unsafe fn free_own_parts(&self, recording: &mut Recording) {
        if !recording.own_parts.is_empty() {
            // SAFETY: the parts are pending only when the program's own handle is.
            unsafe {
                self.gpu
                    .device
                    .free_command_buffers(recording.pool, &std::mem::take(&mut recording.own_parts))
            }
        }
    }
}

/// A program may destroy a layout or template right after naming it in a command, but a split names
/// it again. So these are destroyed only when nothing is being recorded.
#[derive(Default)]
pub struct DeferredDestructions {
    pub being_recorded: HashSet<vk::CommandBuffer>,
    pub destructions: Vec<Destruction>,
}

pub type Destruction = Box<dyn FnOnce(&ash::Device) + Send>;

impl Recording {
    pub fn new(
        handle: vk::CommandBuffer,
        pool: vk::CommandPool,
        level: vk::CommandBufferLevel,
        begin: BeginInfo,
    ) -> Self {
        Self {
            pool,
            level,
            begin,
            current: handle,
            steps: Vec::new(),
            own_parts: Vec::new(),
            state: StateLog::default(),
            scopes: Scopes::default(),
            error: None,
        }
    }
}

impl Drop for Recordings {
    fn drop(&mut self) {
        self.change_deferred(|deferred| deferred.being_recorded.clear());
    }
}
