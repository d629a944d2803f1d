//! What the program has done on the host that the session has not dealt with yet: its submits, and
//! the changes to its buffers. The program's threads share this, so nothing here takes long.

use std::collections::VecDeque;
use std::sync::Arc;

use ash::vk;
use cluster::context::QueueContext;
use cluster::{AddressRange, CommandContext, DeviceId, Event, Frame, Input, Parameters};
use gpu::layer::{AddressSpace, SubmitId};
use gpu::{Buffer, Gpu};

use super::block_sizes::BlockSizes;
use crate::copy::{Passes, Plan, RawCommand, Slot};

/// A command in a command buffer. One of the scene has a plan. The context lacks the queue.
pub enum RecordedCommand {
    Captured {
        parameters: Parameters,
        slot: Slot,
        plan: Option<Box<Plan>>,
        context: Box<CommandContext>,
    },
    Skipped {
        input: Option<Input>,
        reason: String,
    },
}

impl RecordedCommand {
    /// Its context on a queue.
    pub fn context(&self, queue: QueueContext) -> CommandContext {
        let mut context = match self {
            Self::Captured { context, .. } => CommandContext::clone(context),
            Self::Skipped { .. } => CommandContext::default(),
        };
        context.queue = Some(queue);
        context
    }

    /// `None` for a command that has no passes around it.
    pub fn slot(&self) -> Option<&Slot> {
        match self {
            Self::Captured { slot, .. } => Some(slot),
            Self::Skipped { .. } => None,
        }
    }
}

/// One time that a recorded command was submitted.
pub struct Execution {
    pub recorded_command: Arc<RecordedCommand>,
    pub submit_id: SubmitId,
    pub frame: Frame,
    pub labels: Vec<Arc<str>>,
    pub context: Arc<CommandContext>,
}

impl Execution {
    pub fn slot_number(&self) -> Option<u32> {
        self.recorded_command.slot().map(|slot| slot.number.into())
    }
}

pub struct Submission {
    pub submit_id: SubmitId,
    pub queue: vk::Queue,
    /// Ours, submitted right after the program's work. Null until then.
    pub fence: vk::Fence,
    /// The fence has been seen signalled.
    pub has_finished: bool,
    /// How much of the ring its commands are likely to take.
    expected_bytes: u64,
    /// Those that the GPU has not been seen to begin.
    pub executions: VecDeque<Execution>,
    /// The slots of the others.
    begun_slots: Vec<u32>,
    /// Replaced tables that its passes may still be reading.
    old_tables: Vec<Arc<Buffer>>,
}

pub struct PendingSubmits {
    pub space: AddressSpace,
    pub submissions: VecDeque<Submission>,
    pub spare_fences: Vec<vk::Fence>,
    /// The session's thread is waiting for this one, so it must not be reset.
    pub awaited_fence: vk::Fence,
    pub block_sizes: BlockSizes,
    /// Each with the first epoch that it precedes.
    host_events: VecDeque<(u32, Event<RawCommand>)>,
    epoch: u32,
    table: Option<(Arc<[AddressRange]>, Arc<Buffer>)>,
}

impl PendingSubmits {
    pub fn new(device: DeviceId) -> Self {
        Self {
            space: AddressSpace::new(device),
            submissions: VecDeque::new(),
            spare_fences: Vec::new(),
            awaited_fence: vk::Fence::null(),
            block_sizes: BlockSizes::default(),
            host_events: VecDeque::new(),
            epoch: 0,
            table: None,
        }
    }

    /// Takes any event but a command.
    pub fn note(&mut self, event: Event) {
        if let Ok(event) = event.try_map(Err) {
            self.host_events.push_back((self.epoch, event));
        }
    }

    /// How much of the ring a command is likely to take.
    pub fn expected_bytes_of(&self, command: &RecordedCommand) -> u64 {
        let RecordedCommand::Captured { parameters, slot, .. } = command else { return 0 };
        self.block_sizes.expected(parameters.input.operation, slot.max_count)
    }

    /// How much of the ring the submits that have not finished are likely to take.
    pub fn expected_bytes(&self) -> u64 {
        self.submissions.iter().map(|it| it.expected_bytes).fold(0, u64::saturating_add)
    }

    pub fn execution_count(&self) -> u64 {
        self.submissions.iter().map(|it| it.executions.len() as u64).sum()
    }

    pub fn add(&mut self, submit_id: SubmitId, queue: vk::Queue, executions: VecDeque<Execution>) {
        let sizes = executions.iter().map(|it| self.expected_bytes_of(&it.recorded_command));
        self.submissions.push_back(Submission {
            submit_id,
            queue,
            fence: vk::Fence::null(),
            has_finished: false,
            expected_bytes: sizes.fold(0, u64::saturating_add),
            executions,
            begun_slots: Vec::new(),
            old_tables: Vec::new(),
        });
    }

    /// A fence that has been signalled, and that nobody waits for.
    pub fn take_spare_fence(&mut self) -> Option<vk::Fence> {
        let position = self.spare_fences.iter().rposition(|&fence| fence != self.awaited_fence)?;
        Some(self.spare_fences.swap_remove(position))
    }

    /// Shows the passes the live buffers as they are now. Each execution reports the epoch that it
    /// saw, which is how changes to buffers find their place among the commands.
    pub fn publish(&mut self, gpu: &Arc<Gpu>, passes: &Passes) -> gpu::Result<()> {
        let live = self.space.live();
        let events = self.space.take_events();
        let table = match &self.table {
            Some((shown, _)) if Arc::ptr_eq(shown, &live) && events.is_empty() => return Ok(()),
            Some((shown, table)) if Arc::ptr_eq(shown, &live) => Arc::clone(table),
            _ => {
                let bounds: Vec<_> =
                    live.iter().map(|range| [range.start.0, range.end().0]).collect();
                Arc::new(Buffer::holding(gpu, bytemuck::cast_slice(&bounds))?)
            }
        };
        self.epoch = self.epoch.wrapping_add(1);
        for event in events {
            self.note(event);
        }
        passes.publish_table(self.epoch, &table, live.len() as u32);
        if let Some((_, old)) = self.table.replace((live, table)) {
            for submission in &mut self.submissions {
                submission.old_tables.push(Arc::clone(&old));
            }
        }
        Ok(())
    }

    /// The host events that came before an execution which saw this epoch.
    pub fn events_before(&mut self, epoch: u32) -> Vec<Event<RawCommand>> {
        let count =
            self.host_events.partition_point(|(first, _)| epoch.wrapping_sub(*first) as i32 >= 0);
        self.host_events.drain(..count).map(|(_, event)| event).collect()
    }

    /// All host events, for when no execution is outstanding.
    pub fn all_events(&mut self) -> Vec<Event<RawCommand>> {
        for event in self.space.take_events() {
            self.note(event);
        }
        self.host_events.drain(..).map(|(_, event)| event).collect()
    }

    /// Finds the execution that the GPU began in this slot. A queue runs its work in order, so those
    /// before it on its queue, which come first in the result, ran without being copied.
    pub fn take_begun(&mut self, slot_number: u32) -> Option<(Vec<Execution>, Execution)> {
        let (at, position) = self.find_begun(slot_number)?;
        let queue = self.submissions[at].queue;
        let earlier =
            self.submissions.range_mut(..at).filter(|submission| submission.queue == queue);
        let mut missed: Vec<_> =
            earlier.flat_map(|submission| submission.executions.drain(..)).collect();
        let submission = &mut self.submissions[at];
        missed.extend(submission.executions.drain(..position));
        let execution = submission.executions.pop_front()?;
        submission.begun_slots.push(slot_number);
        Some((self.without_mistaken(queue, missed), execution))
    }

    /// The submission, and the position in it. The log does not say which queue ran a command. So if it is
    /// pending on several, this takes the first where it is next in line.
    fn find_begun(&self, slot_number: u32) -> Option<(usize, usize)> {
        let mut blocked_queues = Vec::new();
        let mut out_of_line = None;
        for (at, submission) in self.submissions.iter().enumerate() {
            let mut is_next = !blocked_queues.contains(&submission.queue);
            let slots = submission.executions.iter().enumerate();
            for (position, slot) in slots.filter_map(|(at, it)| Some((at, it.slot_number()?))) {
                if slot == slot_number {
                    if is_next {
                        return Some((at, position));
                    }
                    out_of_line = out_of_line.or(Some((at, position)));
                    break;
                }
                if is_next {
                    blocked_queues.push(submission.queue);
                    is_next = false;
                }
            }
        }
        out_of_line
    }

    /// Takes executions that `queue` has run and that were not found in the log, and gives back those that
    /// are lost. The entry of any other was taken for the same command on another queue. It stands for
    /// that queue's execution from now on.
    pub fn without_mistaken(&mut self, queue: vk::Queue, missed: Vec<Execution>) -> Vec<Execution> {
        let mut lost = Vec::new();
        for execution in missed.into_iter().rev() {
            let mut others = self.submissions.iter_mut().filter(|it| it.queue != queue);
            let mistaken = others.find_map(|other| {
                let slot = execution.slot_number()?;
                Some((other.begun_slots.iter().rposition(|&it| it == slot)?, other))
            });
            match mistaken {
                Some((position, other)) => {
                    other.begun_slots.remove(position);
                    other.executions.push_front(execution);
                }
                None => lost.push(execution),
            }
        }
        lost.reverse();
        lost
    }

    pub fn has_begun_on_several_queues(&self, slot_number: u32) -> bool {
        let Some(first) = self.submissions.front() else { return false };
        // One queue is the usual case, and needs no search.
        if self.submissions.iter().all(|it| it.queue == first.queue) {
            return false;
        }
        let mut begun = self.submissions.iter().filter(|it| it.begun_slots.contains(&slot_number));
        begun.next().is_some_and(|first| begun.any(|it| it.queue != first.queue))
    }

    /// Whether the command in this slot is in a submit whose fence has not been seen signalled.
    pub fn may_be_running(&self, slot_number: u32) -> bool {
        self.submissions.iter().filter(|it| !it.has_finished).any(|submission| {
            submission.begun_slots.contains(&slot_number)
                || submission.executions.iter().any(|it| it.slot_number() == Some(slot_number))
        })
    }

    pub fn executions(&self) -> impl Iterator<Item = &Execution> {
        self.submissions.iter().flat_map(|submission| &submission.executions)
    }
}
