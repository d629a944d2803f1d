//! Hands submits to the session, and counts frames. Nothing here waits for the GPU.

use std::collections::VecDeque;
use std::sync::Arc;

use ash::vk;
use cluster::{CommandContext, Frame};
use gpu::layer::{SparseBind, SubmitId};

use super::command_buffers::RecordedItem;
use super::device::Capture;
use super::labels::{Labels, open_label};
use super::order::{BatchSync, QueueOrder};
use crate::pending::{Execution, FrameCounter};
use crate::test_panic::panic_if_asked;

/// One batch of a submit.
pub struct SubmitBatch {
    pub items: Vec<RecordedItem>,
    pub sync: BatchSync,
    pub ends_frame: bool,
}

/// What a submit amounts to.
struct Submitted {
    executions: VecDeque<Execution>,
    /// For each trigger label, the first frame that comes wholly after it.
    triggers: Vec<Frame>,
}

impl Capture {
    /// Notes a submit's cluster commands before the GPU can run them.
    fn before_submit(
        &self,
        queue: vk::Queue,
        batches: Vec<SubmitBatch>,
        fence: vk::Fence,
    ) -> Option<SubmitId> {
        self.session.poll_triggers();
        let commands =
            batches.iter().flat_map(|batch| &batch.items).filter_map(|item| match item {
                RecordedItem::Command { command, .. } => Some(command),
                RecordedItem::Step(_)
                | RecordedItem::BeginLabel(_)
                | RecordedItem::EndLabel
                | RecordedItem::Trigger => None,
            });
        let has_work = commands.clone().next().is_some();
        if has_work {
            panic_if_asked("submit");
            let pending = self.shared.pending.lock();
            let sizes = commands.map(|command| pending.expected_bytes_of(command));
            let expected_bytes = sizes.fold(0, u64::saturating_add);
            let has_unbinds_waiting = pending.space.has_unbinds_waiting();
            drop(pending);
            if has_unbinds_waiting {
                self.session.catch_up();
            }
            self.session.make_room(&self.shared, expected_bytes);
        }
        self.publish(has_work);
        let contexts = self.note_order(queue, &batches, fence);

        // The frames stay locked, so that a frame never looks over before its work is pending.
        let mut frames = self.session.frames.lock();
        let submit_id = self.session.next_submit_id();
        let submitted = self.go_through(queue, submit_id, batches, contexts, &mut frames);
        frames.submitted();
        if has_work {
            self.shared.pending.lock().add(submit_id, queue, submitted.executions);
        }
        drop(frames);

        self.save_if_labelled_frame_has_ended();
        for first_whole in submitted.triggers {
            self.trigger_by_label(first_whole);
        }
        has_work.then_some(submit_id)
    }

    /// Earlier work may be waiting for this call, and may then read buffers that are newer than it.
    pub fn publish(&self, adds_work: bool) {
        let mut pending = self.shared.pending.lock();
        if adds_work || !pending.submissions.is_empty() {
            let published = pending.publish(&self.shared.gpu, &self.shared.passes);
            drop(pending);
            if let Err(error) = published {
                self.session.fail(&error.to_string());
            }
        }
    }

    /// Gives the context of each command.
    pub fn note_order(
        &self,
        queue: vk::Queue,
        batches: &[SubmitBatch],
        fence: vk::Fence,
    ) -> Vec<CommandContext> {
        let mut contexts = Vec::new();
        let mut order = self.order.lock();
        for batch in batches {
            order.submit(queue, &batch.sync, |queue| {
                for item in &batch.items {
                    match item {
                        RecordedItem::Step(step) => {
                            queue.add_step(step, &|buffer| self.buffer_range(buffer));
                        }
                        RecordedItem::Command { command, shares_call } => {
                            contexts.push(command.context(queue.add_command(*shares_call)));
                        }
                        RecordedItem::BeginLabel(_)
                        | RecordedItem::EndLabel
                        | RecordedItem::Trigger => {}
                    }
                }
            });
        }
        order.submit_fence(queue, fence);
        contexts
    }

    fn go_through(
        &self,
        queue: vk::Queue,
        submit_id: SubmitId,
        batches: Vec<SubmitBatch>,
        contexts: Vec<CommandContext>,
        frames: &mut FrameCounter,
    ) -> Submitted {
        let mut contexts = contexts.into_iter();
        let mut all_labels = self.labels.lock();
        let Labels { of_queue, of_commands } = all_labels.entry(queue).or_default();
        let mut executions = VecDeque::new();
        let mut triggers = Vec::new();
        for batch in batches {
            let mut first_whole = None;
            for item in batch.items {
                match item {
                    RecordedItem::BeginLabel(label) => open_label(of_commands, label),
                    RecordedItem::EndLabel => drop(of_commands.pop()),
                    RecordedItem::Trigger => {
                        first_whole = first_whole.or(Some(frames.next_whole()))
                    }
                    RecordedItem::Step(_) => {}
                    RecordedItem::Command { command: recorded_command, .. } => {
                        let labels = [&of_queue[..], of_commands].concat();
                        executions.push_back(Execution {
                            recorded_command,
                            submit_id,
                            frame: frames.add_work(),
                            labels,
                            context: Arc::new(contexts.next().unwrap_or_default()),
                        });
                    }
                }
            }
            if let Some(first_whole) = first_whole {
                // The flight recorder saves a label's whole batch, wherever in it the label is.
                let is_recorder = self.session.config.last.is_some();
                triggers.push(if is_recorder { frames.next_whole() } else { first_whole });
            }
            if batch.ends_frame {
                frames.marked();
            }
        }
        Submitted { executions, triggers }
    }

    /// Follows the program's work with a fence of ours, which tells when all of it has been logged.
    unsafe fn after_submit(
        &self,
        queue: vk::Queue,
        submit_id: SubmitId,
        result: vk::Result,
    ) -> ash::prelude::VkResult<()> {
        if result != vk::Result::SUCCESS {
            self.shared
                .pending
                .lock()
                .submissions
                .retain(|submission| submission.submit_id != submit_id);
            return Ok(());
        }
        let device = &self.shared.gpu.device;
        let spare = self.shared.pending.lock().take_spare_fence();
        // SAFETY: a spare fence is signalled and ours alone, and the program's call holds the queue.
        let fence = unsafe {
            match spare {
                Some(fence) => device.reset_fences(&[fence]).map(|()| fence),
                None => device.create_fence(&vk::FenceCreateInfo::default(), None),
            }
        }?;
        // SAFETY: as above.
        let submitted = unsafe { device.queue_submit(queue, &[], fence) };
        let mut pending = self.shared.pending.lock();
        match pending
            .submissions
            .iter_mut()
            .rfind(|it| it.submit_id == submit_id)
            .filter(|_| submitted.is_ok())
        {
            Some(submission) => submission.fence = fence,
            None => pending.spare_fences.push(fence),
        }
        self.session.wake();
        submitted
    }

    /// Makes the program's submit, and notes its commands.
    ///
    /// # Safety
    /// This is inside the program's call on `queue`.
    pub unsafe fn submit(
        &self,
        queue: vk::Queue,
        batches: Vec<SubmitBatch>,
        fence: vk::Fence,
        call: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        self.send_findings();
        self.queue_locks.holding(queue, || {
            let submit_id = self.guarded(|| self.before_submit(queue, batches, fence)).flatten();
            let result = call();
            if let Some(submit_id) = submit_id {
                // SAFETY: this is inside the program's call on the queue.
                self.guarded(|| match unsafe { self.after_submit(queue, submit_id, result) } {
                    Ok(()) => {}
                    Err(vk::Result::ERROR_DEVICE_LOST) => self.session.device_lost(self.shared.id),
                    Err(error) => self.session.fail(&gpu::Error::from(error).to_string()),
                });
            }
            result
        })
    }

    /// A program that waits for all work may be about to end abruptly, so the writer gets that work now.
    /// Without a queue, it has waited for the device.
    pub fn after_idle(&self, queue: Option<vk::Queue>, result: vk::Result) -> vk::Result {
        if result == vk::Result::SUCCESS {
            self.guarded(|| {
                self.session.catch_up();
                self.session.wait_until_checked();
            });
        }
        self.after_wait(result, |order| order.host_saw_idle(queue))
    }

    /// Passes on the result of a wait. If that is a success, `note` says what the host has seen finish.
    pub fn after_wait(&self, result: vk::Result, note: impl FnOnce(&mut QueueOrder)) -> vk::Result {
        if result == vk::Result::SUCCESS {
            self.change_order(note);
        }
        let result = self.check_device_lost(result);
        self.send_findings();
        result
    }

    pub fn bind_sparse(&self, binds: impl Iterator<Item = SparseBind>) {
        self.guarded(|| {
            let space = &mut self.shared.pending.lock().space;
            let submit_id = self.session.next_submit_id();
            for bind in binds {
                // Work that was submitted earlier may not have read the range yet.
                if bind.memory == vk::DeviceMemory::null() {
                    space.unbind_after(bind, submit_id)
                } else {
                    space.bind_range(bind)
                }
            }
        });
        self.guarded(|| self.publish(false));
    }

    pub fn begin_queue_label(&self, queue: vk::Queue, label: Arc<str>) {
        open_label(&mut self.labels.lock().entry(queue).or_default().of_queue, label);
    }

    pub fn end_queue_label(&self, queue: vk::Queue) {
        self.labels.lock().entry(queue).or_default().of_queue.pop();
    }
}
