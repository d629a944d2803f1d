//! Barriers with chosen masks and ranges, and events.

use std::sync::Arc;

use ash::vk;

use super::buffer_part::BufferPart;
use crate::error::Result;
use crate::resources::commands::Recorder;
use crate::resources::context::Gpu;

/// The barriers of one call. Without any, it orders only execution.
pub struct Dependency {
    earlier: vk::PipelineStageFlags,
    later: vk::PipelineStageFlags,
    memory: Vec<vk::MemoryBarrier<'static>>,
    buffers: Vec<vk::BufferMemoryBarrier<'static>>,
}

impl Dependency {
    pub fn new(earlier: vk::PipelineStageFlags, later: vk::PipelineStageFlags) -> Self {
        Self { earlier, later, memory: Vec::new(), buffers: Vec::new() }
    }

    /// Without a part, the barrier is for all memory.
    pub fn add(&mut self, [written, used]: [vk::AccessFlags; 2], part: Option<&BufferPart>) {
        let Some(part) = part else {
            let barrier = vk::MemoryBarrier::default();
            return self.memory.push(barrier.src_access_mask(written).dst_access_mask(used));
        };
        let barrier = vk::BufferMemoryBarrier::default()
            .src_access_mask(written)
            .dst_access_mask(used)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED);
        self.buffers.push(barrier.buffer(part.buffer).offset(part.offset).size(part.range.size));
    }

    /// A wait for these events, whose stages have to add up to the earlier ones. Without any, a pipeline barrier.
    pub fn record<'a>(&self, recorder: &Recorder<'_>, events: impl Iterator<Item = &'a Event>) {
        let Self { earlier, later, ref memory, ref buffers } = *self;
        let events: Vec<_> = events.map(|event| event.handle).collect();
        let device = &recorder.gpu.device;
        let commands = recorder.commands;
        // SAFETY: the command buffer is being recorded outside a render pass, and the handles are live.
        unsafe {
            if events.is_empty() {
                let none = vk::DependencyFlags::empty();
                device.cmd_pipeline_barrier(commands, earlier, later, none, memory, buffers, &[]);
            } else {
                device.cmd_wait_events(commands, &events, earlier, later, memory, buffers, &[]);
            }
        }
    }
}

/// Dropping one that the GPU still uses is a bug.
pub struct Event {
    gpu: Arc<Gpu>,
    handle: vk::Event,
}

impl Event {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        // SAFETY: the create info is whole, and the event is destroyed on drop.
        let handle = unsafe { gpu.device.create_event(&vk::EventCreateInfo::default(), None) }?;
        Ok(Self { gpu: Arc::clone(gpu), handle })
    }

    pub fn set(&self, recorder: &Recorder<'_>, after: vk::PipelineStageFlags) {
        // SAFETY: the command buffer is being recorded outside a render pass.
        unsafe { self.gpu.device.cmd_set_event(recorder.commands, self.handle, after) }
    }
}

impl Drop for Event {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the event.
        unsafe { self.gpu.device.destroy_event(self.handle, None) }
    }
}
