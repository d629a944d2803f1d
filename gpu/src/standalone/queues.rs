//! Runs submits on several queues, with only the waits between them that the caller asks for.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ash::vk;

use super::device::Device;
use crate::error::Result;
use crate::resources::commands::{Recorder, Submitter};
use crate::resources::context::Gpu;

/// Waits name earlier submits of the same run, by their positions.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Submit {
    /// Below [`Queues::count`].
    pub queue: usize,
    /// The host waits for these before it makes the submit.
    pub host_waits: Vec<usize>,
    /// These stages wait for a semaphore that the other submit signals.
    pub waits: Vec<(usize, vk::PipelineStageFlags)>,
}

/// All queues of a device. They are of one family, so buffers need not change owners.
pub struct Queues {
    gpu: Arc<Gpu>,
    family: u32,
    count: usize,
    /// Those that have been needed so far, each with its timeline.
    open: Vec<(vk::Queue, vk::Semaphore)>,
    /// No timeline has got further than this.
    latest_value: u64,
    pool: vk::CommandPool,
    commands: Vec<vk::CommandBuffer>,
}

impl Queues {
    pub fn new(device: &Device) -> Result<Self> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(device.family);
        // SAFETY: the create info is whole, and the pool is destroyed on drop.
        let pool = unsafe { device.gpu.device.create_command_pool(&info, None) }?;
        Ok(Self {
            gpu: Arc::clone(&device.gpu),
            family: device.family,
            count: 1 + device.extras.more_queues as usize,
            open: Vec::new(),
            latest_value: 0,
            pool,
            commands: Vec::new(),
        })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Records each submit, makes them in order, and waits for all. The device's submitter is borrowed
    /// because this uses its queue.
    pub fn run(
        &mut self,
        _: &mut Submitter,
        submits: &[Submit],
        record: impl FnMut(usize, &Recorder<'_>),
    ) -> Result<()> {
        let used: BTreeSet<_> = submits.iter().map(|it| it.queue).collect();
        while used.last().is_some_and(|&last| last >= self.open.len()) {
            self.open_next()?;
        }
        self.record(submits.len(), record)?;
        let first_value = self.latest_value + 1;
        self.latest_value += submits.len() as u64;
        let sent = (0..submits.len()).try_for_each(|at| self.send(submits, at, first_value));
        // SAFETY: nothing else uses the queues.
        let idle = |&queue: &usize| unsafe { self.gpu.device.queue_wait_idle(self.open[queue].0) };
        // After a failure too, since the caller will then free what earlier submits use.
        let finished = used.iter().try_for_each(idle);
        Ok(sent.and(finished)?)
    }

    fn open_next(&mut self) -> Result<()> {
        assert!(self.open.len() < self.count, "no such queue");
        let mut kind =
            vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: the device was created with this queue, and with timeline semaphores.
        unsafe {
            let queue = self.gpu.device.get_device_queue(self.family, self.open.len() as u32);
            self.open.push((queue, self.gpu.device.create_semaphore(&info, None)?));
        }
        Ok(())
    }

    fn record(&mut self, count: usize, mut record: impl FnMut(usize, &Recorder<'_>)) -> Result<()> {
        let device = &self.gpu.device;
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the last run has finished, and the pool is ours alone.
        unsafe {
            device.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())?;
            while self.commands.len() < count {
                self.commands.push(
                    self.gpu.allocate_command_buffer(self.pool, vk::CommandBufferLevel::PRIMARY)?,
                );
            }
        }
        for (position, &commands) in self.commands[..count].iter().enumerate() {
            // SAFETY: it has just been reset.
            unsafe { device.begin_command_buffer(commands, &begin) }?;
            record(position, &Recorder { gpu: &self.gpu, commands });
            // SAFETY: it is being recorded.
            unsafe { device.end_command_buffer(commands) }?;
        }
        Ok(())
    }

    /// A submit signals its queue's timeline only if something waits for it.
    fn send(
        &self,
        submits: &[Submit],
        position: usize,
        first_value: u64,
    ) -> ash::prelude::VkResult<()> {
        let submit = &submits[position];
        let signal_of = |at: usize| {
            assert!(at <= position, "a wait for a later submit");
            (self.open[submits[at].queue].1, first_value + at as u64)
        };
        for (semaphore, value) in submit.host_waits.iter().map(|&at| signal_of(at)) {
            let info = vk::SemaphoreWaitInfo::default()
                .semaphores(std::slice::from_ref(&semaphore))
                .values(std::slice::from_ref(&value));
            // SAFETY: the semaphore is a timeline of this device.
            unsafe { self.gpu.device.wait_semaphores(&info, u64::MAX) }?;
        }
        let mut by_semaphore = BTreeMap::<_, (u64, vk::PipelineStageFlags)>::new();
        for &(at, stages) in &submit.waits {
            let (semaphore, value) = signal_of(at);
            let wait = by_semaphore.entry(semaphore).or_default();
            *wait = (value.max(wait.0), stages | wait.1);
        }
        let (waits, (wait_values, stages)): (Vec<_>, (Vec<_>, Vec<_>)) =
            by_semaphore.into_iter().unzip();
        let awaits_this = |it: &Submit| {
            it.host_waits.contains(&position) || it.waits.iter().any(|&(at, _)| at == position)
        };
        let signal = submits.iter().any(awaits_this).then(|| signal_of(position));
        let (signals, signal_values): (Vec<_>, Vec<_>) = signal.into_iter().unzip();
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let mut info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(&self.commands[position..=position])
            .signal_semaphores(&signals);
        if !waits.is_empty() || !signals.is_empty() {
            info = info.push_next(&mut values);
        }
        // SAFETY: nothing else uses the queue, and the command buffer has just been recorded.
        unsafe {
            self.gpu.device.queue_submit(self.open[submit.queue].0, &[info], vk::Fence::null())
        }
    }
}

impl Drop for Queues {
    fn drop(&mut self) {
        // SAFETY: every run was waited for.
        unsafe {
            for &(_, timeline) in &self.open {
                self.gpu.device.destroy_semaphore(timeline, None);
            }
            self.gpu.device.destroy_command_pool(self.pool, None);
        }
    }
}
