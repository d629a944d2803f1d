//! Turns one device's log into events, in the order of execution.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;
use cluster::{CommandIndex, Event, Frame, Gap, GapReason, Outcome};
use gpu::layer::Ticket;

use crate::block::Spares;
use crate::device::Source;
use crate::ledger::{Execution, Site};
use crate::readback::{Run, Sequence};
use crate::words::*;

/// An execution that the GPU has begun.
struct Open {
    sequence: Sequence,
    execution: Execution,
    /// Those before it on its queue that left nothing in the log.
    missed: Vec<Execution>,
    since: Instant,
}

pub struct Collector {
    pub source: Arc<Source>,
    /// The first execution that has not been seen to begin.
    next: Sequence,
    open: Vec<Open>,
    ring_tail: u32,
    /// The lengths, by start, of blocks that were read before an earlier one.
    read_early: HashMap<u32, u32>,
    pub traffic: Option<Traffic>,
    spares: RefCell<Spares>,
}

/// Of the commands that have finished.
#[derive(Default)]
pub struct Traffic {
    pub input_bytes: u64,
    pub bus_bytes: u64,
}

impl Collector {
    pub fn new(source: Arc<Source>, counts_traffic: bool) -> Self {
        Self {
            source,
            next: Sequence::default(),
            open: Vec::new(),
            ring_tail: 0,
            read_early: HashMap::new(),
            spares: RefCell::default(),
            traffic: counts_traffic.then(Traffic::default),
        }
    }

    /// Pairs the executions that have reached `stage` with their submits.
    fn adopt(&mut self, stage: u32) {
        while self.next.stage(&self.source.passes) >= stage {
            let (sequence, run) = (self.next, Run::read(&self.source.passes, self.next));
            self.next.0 = sequence.0.wrapping_add(1);
            let begun = self.source.ledger.lock().take_begun(run.word(RUN_SLOT));
            match begun {
                Some((missed, execution)) => {
                    self.open.push(Open { sequence, execution, missed, since: Instant::now() })
                }
                None => self.release(&run),
            }
        }
    }

    /// The first open execution that has finished. An earlier one that has not is on another queue,
    /// and nothing that finished can depend on it.
    fn first_finished(&self) -> Option<usize> {
        let finished = |open: &Open| open.sequence.stage(&self.source.passes) == STAGE_FINISHED;
        let mut first = self.open.iter().position(finished)?;
        // An earlier one may have finished since it was looked at.
        while let Some(earlier) = self.open[..first].iter().position(finished) {
            first = earlier;
        }
        Some(first)
    }

    /// The submit of the execution that [`take_finished`](Self::take_finished) would give.
    pub fn peek(&mut self) -> Option<Ticket> {
        self.adopt(STAGE_INPUTS_COPIED);
        self.first_finished().map(|position| self.open[position].execution.ticket)
    }

    /// The next finished execution, after the events that lead up to it.
    pub fn take_finished(&mut self) -> Vec<Event> {
        let Some(position) = self.first_finished() else { return Vec::new() };
        let mut open = self.open.remove(position);
        let run = Run::read(&self.source.passes, open.sequence);
        let mut events = self.lead_up(&run, std::mem::take(&mut open.missed));
        let event = events.push_mut(self.event(&open, &run, Outcome::Finished));
        if let (Some(traffic), Event::Command(command), Site::Captured { slot, .. }) =
            (&mut self.traffic, event, &*open.execution.site)
        {
            traffic.input_bytes += command.batch.byte_count();
            traffic.bus_bytes += run.bytes_written(slot, command);
        }
        self.release(&run);
        events
    }

    /// Takes back events that have been written, for their memory.
    pub fn recycle(&mut self, events: Vec<Event>) {
        for event in events {
            if let Event::Command(command) = event {
                command
                    .batch
                    .columns
                    .0
                    .into_iter()
                    .for_each(|it| self.spares.get_mut().put(it.into_bytes()));
            }
        }
    }

    fn lead_up(&self, run: &Run, missed: Vec<Execution>) -> Vec<Event> {
        let mut events: Vec<_> =
            missed.iter().map(|execution| self.gap(execution, GapReason::NotCopied)).collect();
        events.extend(self.source.ledger.lock().events_before(run.word(RUN_EPOCH)));
        events
    }

    fn event(&self, open: &Open, run: &Run, outcome: Outcome) -> Event {
        let passes = &self.source.passes;
        let command = match &*open.execution.site {
            Site::Captured { parameters, slot, plan }
                if open.sequence.stage(passes) >= STAGE_INPUTS_COPIED =>
            {
                let header = run.header(self.source.id, &open.execution, *parameters, outcome);
                run.command(passes, header, (slot, plan.as_deref()), &mut self.spares.borrow_mut())
            }
            _ => Err(GapReason::NotCopied),
        };
        command.map_or_else(|reason| self.gap(&open.execution, reason), Event::Command)
    }

    fn gap(&self, execution: &Execution, reason: GapReason) -> Event {
        let (input, reason) = match &*execution.site {
            Site::Captured { parameters, .. } => (Some(parameters.input), reason),
            Site::Skipped { input, reason } => (*input, GapReason::Unsupported(reason.clone())),
        };
        Event::Gap(Gap {
            device: self.source.id,
            frame: execution.frame,
            command: CommandIndex::default(),
            input,
            reason,
        })
    }

    /// Lets the GPU reuse an execution's log entry and block.
    fn release(&mut self, run: &Run) {
        self.read_early.extend(run.block());
        while let Some(length) = self.read_early.remove(&self.ring_tail) {
            self.ring_tail = self.ring_tail.wrapping_add(length);
        }
        let log_tail = self.open.first().map_or(self.next, |open| open.sequence);
        self.source.release(log_tail, self.ring_tail);
    }

    /// Whether an execution has been running for at least `time`.
    pub fn is_stuck(&self, time: Duration) -> bool {
        self.open.first().is_some_and(|open| open.since.elapsed() >= time)
    }

    /// For each execution that has begun and not finished: the events that lead up to it, which are
    /// given only once, and the command as far as it is known.
    pub fn in_flight(&mut self, device_lost: bool) -> Vec<(Vec<Event>, Event)> {
        if device_lost {
            self.adopt(STAGE_CLAIMED);
        }
        let count = self.open.len();
        let each = |position: usize| {
            let run = Run::read(&self.source.passes, self.open[position].sequence);
            let missed = std::mem::take(&mut self.open[position].missed);
            (self.lead_up(&run, missed), self.event(&self.open[position], &run, Outcome::InFlight))
        };
        (0..count).map(each).collect()
    }

    /// Gaps for the commands without passes that the GPU may have reached, for when no fence will tell.
    pub fn reachable_skipped(&self) -> Vec<Event> {
        let mut blocked = Vec::new();
        let mut gaps = Vec::new();
        for submission in &mut self.source.ledger.lock().submissions {
            let is_next = |execution: &mut Execution| {
                !blocked.contains(&submission.queue)
                    && matches!(*execution.site, Site::Skipped { .. })
            };
            while let Some(execution) = submission.executions.pop_front_if(is_next) {
                gaps.push(self.gap(&execution, GapReason::NotCopied));
            }
            blocked.extend(submission.executions.front().map(|_| submission.queue));
        }
        gaps
    }

    /// The submits that the driver says are done. What they wrote is in the log from now on.
    pub fn completed(&self) -> Result<Vec<Ticket>, vk::Result> {
        let fenced = |ledger: &crate::ledger::Ledger| -> Vec<_> {
            let submissions = ledger.submissions.iter().filter(|it| it.fence != vk::Fence::null());
            submissions.map(|it| (it.ticket, it.fence)).collect()
        };
        let fences = fenced(&self.source.ledger.lock());
        let mut completed = Vec::new();
        for (ticket, fence) in fences {
            // SAFETY: the fence is ours, and only the holder of the collector resets or destroys it.
            if unsafe { self.source.gpu.device.get_fence_status(fence) }? {
                completed.push(ticket);
            }
        }
        Ok(completed)
    }

    /// Forgets completed submits, once their executions have been taken. Any that are left never
    /// reached the log, and become gaps.
    pub fn retire(&mut self, completed: &[Ticket]) -> Vec<Event> {
        // Another queue's execution can hold up the log between its claim and its copy.
        if self.next.stage(&self.source.passes) != 0 {
            return Vec::new();
        }
        let mut ledger = self.source.ledger.lock();
        let (done, waiting): (Vec<_>, _) = ledger
            .submissions
            .drain(..)
            .partition(|submission| completed.contains(&submission.ticket));
        ledger.submissions = waiting.into();
        let mut events = Vec::new();
        for submission in done {
            events.extend(
                submission
                    .executions
                    .iter()
                    .map(|execution| self.gap(execution, GapReason::NotCopied)),
            );
            ledger.spare_fences.push(submission.fence);
        }
        events
    }

    /// The host events that no outstanding execution has to come before.
    pub fn settled_events(&self) -> Vec<Event> {
        let mut ledger = self.source.ledger.lock();
        let tickets = ledger
            .executions()
            .chain(self.open.iter().map(|open| &open.execution))
            .map(|it| it.ticket);
        let unfinished = tickets.min();
        ledger.space.finish_unbinds(unfinished);
        if unfinished.is_none() { ledger.all_events() } else { Vec::new() }
    }

    /// The earliest frame with an execution that has not been taken.
    pub fn earliest_outstanding(&self) -> Option<Frame> {
        let ledger = self.source.ledger.lock();
        ledger
            .executions()
            .chain(self.open.iter().map(|open| &open.execution))
            .map(|it| it.frame)
            .min()
    }
}
