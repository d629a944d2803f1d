//! Turns one device's log into events, in the order of execution.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;
use cluster::{CommandIndex, Event, Frame, Gap, GapReason, Outcome};
use gpu::layer::SubmitId;

use super::traffic::Traffic;
use crate::copy::{LogEntry, RawCommand, Sequence, Stage, command_header};
use crate::pending::{Execution, RecordedCommand, SharedDevice};
use crate::protocol::Claim;

const OVERLAP: &str = "it ran on two queues at once, with the same scratch and destinations";

/// An execution that the GPU has begun.
struct Running {
    sequence: Sequence,
    execution: Execution,
    /// Those before it on its queue that left nothing in the log.
    missed: Vec<Execution>,
    since: Instant,
    /// Its command has run on another queue too.
    has_rival: bool,
    /// The fences say so, whatever its mark says.
    has_finished: bool,
}

/// One execution, as a command or a gap.
pub struct Collected {
    /// What leads up to it. These are given only once.
    pub preceding_events: Vec<Event<RawCommand>>,
    pub event: Event<RawCommand>,
    /// Set when the writer is to release the command's block.
    pub claim: Option<Claim>,
}

pub struct Collector {
    pub shared: Arc<SharedDevice>,
    /// The first execution that has not been seen to begin.
    next: Sequence,
    running: Vec<Running>,
    traffic: Option<Traffic>,
}

impl Collector {
    pub fn new(shared: Arc<SharedDevice>, counts_traffic: bool) -> Self {
        Self {
            shared,
            next: Sequence::default(),
            running: Vec::new(),
            traffic: counts_traffic.then(Traffic::default),
        }
    }

    /// Pairs the executions that have reached `stage` with their submits.
    fn pair_with_submits(&mut self, stage: Stage) {
        while self.shared.passes.stage(self.next) >= stage {
            self.pair_next();
        }
    }

    fn pair_next(&mut self) {
        let sequence = self.next;
        let entry = self.shared.passes.log_entry(sequence);
        self.next = sequence.next();
        let begun = self.shared.pending.lock().take_begun(entry.slot_number());
        match begun {
            Some((missed, execution)) => self.running.push(Running {
                sequence,
                execution,
                missed,
                since: Instant::now(),
                has_rival: false,
                has_finished: false,
            }),
            None => self.shared.claims.lock().release(sequence, entry.block(), &self.shared.passes),
        }
    }

    fn stage_of(&self, running: &Running) -> Stage {
        if running.has_finished {
            Stage::Finished
        } else {
            self.shared.passes.stage(running.sequence)
        }
    }

    /// Goes by the fences for a command that has run on several queues, since one of those can write an older
    /// mark over a newer. Not for others: a lost device may signal the fence of work that never finished.
    fn finish_unmarked(&mut self) {
        let shared = Arc::clone(&self.shared);
        let slot_of = |sequence| shared.passes.log_entry(sequence).slot_number();
        self.pair_with_submits(Stage::InputsCopied);
        while shared.passes.stage(self.next) == Stage::Claimed
            && shared.passes.has_overlapped(slot_of(self.next))
            && !shared.pending.lock().may_be_running(slot_of(self.next))
        {
            self.pair_next();
            self.pair_with_submits(Stage::InputsCopied);
        }
        let pending = shared.pending.lock();
        for running in &mut self.running {
            let Some(slot) = running.execution.slot_number() else { continue };
            running.has_rival |=
                shared.passes.has_overlapped(slot) || pending.has_begun_on_several_queues(slot);
            running.has_finished |= running.has_rival && !pending.may_be_running(slot);
        }
    }

    /// The first running execution that has finished. An earlier one that has not is on another queue,
    /// and nothing that finished can depend on it.
    fn first_finished(&self) -> Option<usize> {
        let finished = |running: &Running| self.stage_of(running) == Stage::Finished;
        let mut first = self.running.iter().position(finished)?;
        // An earlier one may have finished since it was looked at.
        while let Some(earlier) = self.running[..first].iter().position(finished) {
            first = earlier;
        }
        Some(first)
    }

    /// The submit of the execution that [`take_finished`](Self::take_finished) would give.
    pub fn peek(&mut self) -> Option<SubmitId> {
        self.pair_with_submits(Stage::InputsCopied);
        self.first_finished().map(|position| self.running[position].execution.submit_id)
    }

    /// The next finished execution.
    pub fn take_finished(&mut self) -> Option<Collected> {
        let position = self.first_finished()?;
        let mut collected = self.collect(position);
        let running = self.running.remove(position);
        let entry = self.shared.passes.log_entry(running.sequence);
        if let RecordedCommand::Captured { parameters, slot, .. } =
            &*running.execution.recorded_command
        {
            let operation = parameters.input.operation;
            let block_sizes = &mut self.shared.pending.lock().block_sizes;
            block_sizes.note(operation, slot.max_count, entry.needed_bytes());
        }
        let claim =
            Claim { device: self.shared.id, sequence: running.sequence, block: entry.block() };
        if let Event::Command(command) = &collected.event {
            if let Some(traffic) = &mut self.traffic {
                traffic.count(&self.shared, command);
            }
            self.shared.claims.lock().give_to_writer(claim.block);
            collected.claim = Some(claim);
        } else {
            self.shared.claims.lock().release(claim.sequence, claim.block, &self.shared.passes);
        }
        Some(collected)
    }

    pub fn tell_statistics(&self) {
        if let Some(traffic) = &self.traffic {
            traffic.tell(&self.shared);
        }
    }

    /// A running execution, as far as it has got.
    fn collect(&mut self, position: usize) -> Collected {
        let missed = std::mem::take(&mut self.running[position].missed);
        let running = &self.running[position];
        let stage = self.stage_of(running);
        let entry = self.shared.passes.log_entry(running.sequence);
        Collected {
            preceding_events: self.preceding_events(&entry, missed),
            event: self.event(&running.execution, &entry, stage),
            claim: None,
        }
    }

    fn preceding_events(&self, entry: &LogEntry, missed: Vec<Execution>) -> Vec<Event<RawCommand>> {
        let mut events: Vec<_> =
            missed.iter().map(|execution| self.gap(execution, GapReason::NotCopied)).collect();
        events.extend(self.shared.pending.lock().events_before(entry.epoch()));
        events
    }

    fn event(&self, execution: &Execution, entry: &LogEntry, stage: Stage) -> Event<RawCommand> {
        let RecordedCommand::Captured { parameters, slot, plan, .. } = &*execution.recorded_command
        else {
            return self.gap(execution, GapReason::NotCopied);
        };
        let outcome = match stage {
            Stage::NotBegun | Stage::Claimed => return self.gap(execution, GapReason::NotCopied),
            Stage::InputsCopied => Outcome::InFlight,
            Stage::Finished => Outcome::Finished,
        };
        let header = command_header(
            entry,
            self.shared.id,
            execution.frame,
            &execution.labels,
            *parameters,
            outcome,
        );
        match RawCommand::new(entry, header, Arc::clone(&execution.context), slot, plan.as_deref())
        {
            Ok(command) => {
                self.shared.passes.ring.share(command.block);
                Event::Command(command)
            }
            Err(reason) => self.gap(execution, reason),
        }
    }

    fn gap(&self, execution: &Execution, reason: GapReason) -> Event<RawCommand> {
        let (input, reason) = match &*execution.recorded_command {
            RecordedCommand::Captured { parameters, slot, .. } => {
                let has_overlapped = reason == GapReason::NotCopied
                    && self.shared.passes.has_overlapped(slot.number.into());
                let overlap = || GapReason::Unsupported(OVERLAP.to_owned());
                (Some(parameters.input), if has_overlapped { overlap() } else { reason })
            }
            RecordedCommand::Skipped { input, reason } => {
                (*input, GapReason::Unsupported(reason.clone()))
            }
        };
        Event::Gap(Gap {
            device: self.shared.id,
            frame: execution.frame,
            command: CommandIndex::default(),
            input,
            reason,
        })
    }

    /// Changes whenever the GPU is seen to begin a command.
    pub fn next_sequence(&self) -> Sequence {
        self.next
    }

    /// The position of the earliest execution that the GPU has not finished, as of this moment.
    fn first_unfinished(&self) -> Option<usize> {
        self.running.iter().position(|it| self.stage_of(it) != Stage::Finished)
    }

    /// How long the earliest unfinished execution has been seen running.
    pub fn running_time(&self) -> Duration {
        self.first_unfinished().map_or(Duration::ZERO, |at| self.running[at].since.elapsed())
    }

    /// That execution, unless one before it has finished and has yet to be taken.
    pub fn longest_running(&mut self) -> Option<Collected> {
        (self.first_unfinished() == Some(0)).then(|| self.collect(0))
    }

    /// Each execution that has begun and has not been taken.
    pub fn all_begun(&mut self, device_lost: bool) -> Vec<Collected> {
        if device_lost {
            self.pair_with_submits(Stage::Claimed);
        }
        (0..self.running.len()).map(|position| self.collect(position)).collect()
    }

    /// How many queues have submits that are not retired.
    pub fn busy_queues(&self) -> usize {
        let mut queues: Vec<_> =
            self.shared.pending.lock().submissions.iter().map(|it| it.queue).collect();
        queues.sort_unstable();
        queues.dedup();
        queues.len()
    }

    /// Gaps for the commands without passes that the GPU may have reached, for when no fence will tell.
    pub fn reachable_skipped(&self) -> Vec<Event<RawCommand>> {
        let mut blocked = Vec::new();
        let mut gaps = Vec::new();
        for submission in &mut self.shared.pending.lock().submissions {
            let is_next = |execution: &mut Execution| {
                !blocked.contains(&submission.queue)
                    && matches!(*execution.recorded_command, RecordedCommand::Skipped { .. })
            };
            while let Some(execution) = submission.executions.pop_front_if(is_next) {
                gaps.push(self.gap(&execution, GapReason::NotCopied));
            }
            if !submission.executions.is_empty() {
                blocked.push(submission.queue);
            }
        }
        gaps
    }

    /// Marks the submits that the driver says are done. What they wrote is in the log from now on.
    pub fn look_at_fences(&mut self) -> Result<(), vk::Result> {
        let pending = self.shared.pending.lock();
        let fenced = pending.submissions.iter().filter(|it| it.fence != vk::Fence::null());
        let fences: Vec<_> =
            fenced.filter(|it| !it.has_finished).map(|it| (it.queue, it.fence)).collect();
        drop(pending);
        let mut busy_queues = Vec::new();
        let mut signalled = foldhash::HashSet::default();
        for (queue, fence) in fences {
            // A queue signals its fences in order.
            if busy_queues.contains(&queue) {
                continue;
            }
            // SAFETY: the fence is ours, and only the holder of the collector lets it be reset.
            if unsafe { self.shared.gpu.device.get_fence_status(fence) }? {
                signalled.insert(fence);
            } else {
                busy_queues.push(queue);
            }
        }
        for submission in &mut self.shared.pending.lock().submissions {
            submission.has_finished |= signalled.contains(&submission.fence);
        }
        if !signalled.is_empty() {
            self.finish_unmarked();
        }
        Ok(())
    }

    /// Forgets completed submits, once their executions have been taken. Any that are left never
    /// reached the log, and become gaps.
    pub fn retire(&mut self) -> Vec<Event<RawCommand>> {
        // Another queue's execution can hold up the log between its claim and its copy.
        if self.shared.passes.stage(self.next) != Stage::NotBegun {
            return Vec::new();
        }
        let mut pending = self.shared.pending.lock();
        let (done, waiting): (Vec<_>, _) =
            pending.submissions.drain(..).partition(|submission| submission.has_finished);
        pending.submissions = waiting.into();
        let mut events = Vec::new();
        for submission in done {
            let lost = pending.without_mistaken(submission.queue, submission.executions.into());
            events.extend(lost.iter().map(|execution| self.gap(execution, GapReason::NotCopied)));
            pending.spare_fences.push(submission.fence);
        }
        events
    }

    /// The host events that no outstanding execution has to come before.
    pub fn settled_events(&self) -> Vec<Event<RawCommand>> {
        let mut pending = self.shared.pending.lock();
        let submit_ids = pending
            .executions()
            .chain(self.running.iter().map(|running| &running.execution))
            .map(|it| it.submit_id);
        let unfinished = submit_ids.min();
        pending.space.finish_unbinds(unfinished);
        if unfinished.is_none() { pending.all_events() } else { Vec::new() }
    }

    /// The earliest frame with an execution that has not been taken.
    pub fn earliest_outstanding(&self) -> Option<Frame> {
        let pending = self.shared.pending.lock();
        pending
            .executions()
            .chain(self.running.iter().map(|running| &running.execution))
            .map(|it| it.frame)
            .min()
    }
}
