//! Follows the program's queues from command to command.

use std::collections::{BTreeMap, HashMap};

use cluster::context::{
    Accesses, Barrier, BatchNumber, EventHandle, FinishedBatch, QueueContext, QueueId,
    QueuePosition, Scope, Stages, Step,
};
use cluster::{CommandContext, DeviceId};

use super::action::{Action, EventNumber, QueueNumber, SubmitNumber};
use super::masks;

/// A program with frames in flight never waits for all its work, but replay holds a command's inputs until
/// it does. So after this many waits for some of the submits, the next is one for all.
const MOST_PARTIAL_WAITS: u32 = 4;

/// Beyond these, a wait for an older event becomes a barrier.
const MOST_EVENTS: usize = 4096;

#[derive(Default)]
struct Queue {
    number: QueueNumber,
    next_position: QueuePosition,
    /// The submits that the host has not waited for, ascending.
    unfinished: Vec<(BatchNumber, SubmitNumber)>,
    /// Whether the last of them can take more commands. It cannot once something waits for it.
    is_open: bool,
    events: HashMap<EventHandle, (EventNumber, Stages)>,
}

#[derive(Default)]
pub struct Ordering {
    queues: BTreeMap<(DeviceId, QueueId), Queue>,
    next_submit: SubmitNumber,
    event_count: u64,
    partial_waits: u32,
    /// The submit of the latest commands, if those were on no known queue.
    without_queue: Option<SubmitNumber>,
}

impl Ordering {
    /// How many queues have had a command so far.
    pub fn queue_count(&self) -> usize {
        self.queues.len()
    }

    /// What the program put before the next command. There is always one [`Action::Submit`].
    pub fn before(&mut self, device: DeviceId, context: &CommandContext) -> Vec<Action> {
        let Some(context) = &context.queue else {
            let number = self.without_queue.unwrap_or_else(|| self.new_submit());
            self.without_queue = Some(number);
            return vec![Action::Unknown, Action::Submit { number, queue: QueueNumber(0) }];
        };
        let mut actions = Vec::new();
        let next = QueuePosition(context.position.0.wrapping_add(1));
        let expected = std::mem::replace(&mut self.queue(device, context).next_position, next);
        let is_known = expected == context.position && !context.steps.iter().any(is_unknown);
        if self.without_queue.take().is_some() || !is_known {
            self.queues.values_mut().for_each(|queue| queue.is_open = false);
            actions.push(Action::Unknown);
        }
        let mut waits = self.host_waits(device, context);
        if waits == [Action::Wait] {
            actions.append(&mut waits);
        }
        waits.extend(self.semaphore_waits(device, context));
        actions.push(self.submit(device, context, !waits.is_empty()));
        actions.extend(waits);
        for step in &context.steps {
            actions.extend(self.recorded(device, context, step));
        }
        actions.dedup();
        actions
    }

    fn queue(&mut self, device: DeviceId, context: &QueueContext) -> &mut Queue {
        let number = QueueNumber(self.queues.len());
        let new = || Queue { number, ..Queue::default() };
        self.queues.entry((device, context.queue)).or_insert_with(new)
    }

    fn new_submit(&mut self) -> SubmitNumber {
        self.next_submit.0 += 1;
        self.next_submit
    }

    fn submit(&mut self, device: DeviceId, context: &QueueContext, has_waits: bool) -> Action {
        let queue = self.queue(device, context);
        let open = queue.unfinished.last().filter(|it| queue.is_open && it.0 == context.batch);
        if let Some(&(_, number)) = open.filter(|_| !has_waits) {
            return Action::Submit { number, queue: queue.number };
        }
        let number = self.new_submit();
        let queue = self.queue(device, context);
        queue.unfinished.push((context.batch, number));
        queue.is_open = true;
        Action::Submit { number, queue: queue.number }
    }

    /// The last unfinished submit that is part of a batch or comes before it.
    fn awaited(&mut self, device: DeviceId, finished: FinishedBatch) -> Option<SubmitNumber> {
        let queue = self.queues.get_mut(&(device, finished.queue))?;
        let count = queue.unfinished.partition_point(|&(batch, _)| batch <= finished.batch);
        queue.is_open &= count < queue.unfinished.len();
        Some(queue.unfinished.get(count.checked_sub(1)?)?.1)
    }

    fn host_waits(&mut self, device: DeviceId, context: &QueueContext) -> Vec<Action> {
        let mut waits = Vec::new();
        for step in &context.steps {
            let Step::HostWait(batches) = step else { continue };
            for &finished in batches {
                waits.extend(self.awaited(device, finished).map(Action::HostWait));
                if let Some(queue) = self.queues.get_mut(&(device, finished.queue)) {
                    queue.unfinished.retain(|&(batch, _)| batch > finished.batch);
                }
            }
        }
        if waits.is_empty() {
            return waits;
        }
        let is_idle = self.queues.values().all(|queue| queue.unfinished.is_empty());
        if !is_idle && self.partial_waits < MOST_PARTIAL_WAITS {
            self.partial_waits += 1;
            return waits;
        }
        self.partial_waits = 0;
        self.queues.values_mut().for_each(|queue| queue.unfinished.clear());
        vec![Action::Wait]
    }

    fn semaphore_waits(&mut self, device: DeviceId, context: &QueueContext) -> Vec<Action> {
        let mut awaited = BTreeMap::<SubmitNumber, Stages>::new();
        for step in &context.steps {
            let Step::SemaphoreWait { stages, after, .. } = step else { continue };
            // A signal that is not known may have come after anything.
            let all = || {
                let queues = self.queues.keys().filter(|(of, _)| *of == device);
                queues.map(|&(_, id)| FinishedBatch::new(id, BatchNumber(u64::MAX))).collect()
            };
            for finished in after.clone().unwrap_or_else(all) {
                if let Some(submit) = self.awaited(device, finished) {
                    *awaited.entry(submit).or_default() |= *stages;
                }
            }
        }
        let wait = |(after, stages)| {
            let stages = masks::destination(Scope::new(stages, Accesses::NONE)).stages;
            Action::SemaphoreWait { after, stages }
        };
        awaited.into_iter().map(wait).collect()
    }

    /// What a step puts into the command buffer.
    fn recorded(&mut self, device: DeviceId, context: &QueueContext, step: &Step) -> Vec<Action> {
        match step {
            Step::Barriers(barriers) => calls(barriers),
            &Step::SetEvent { event: handle, stages } => {
                let event = EventNumber(self.event_count);
                self.event_count += 1;
                let stages = masks::source(Scope::new(stages, Accesses::NONE)).stages;
                let events = &mut self.queue(device, context).events;
                if events.len() == MOST_EVENTS {
                    events.clear();
                }
                events.insert(handle, (event, stages));
                vec![Action::SetEvent { event, stages }]
            }
            Step::WaitEvents { events, barriers } if !barriers.is_empty() => {
                let known = &self.queue(device, context).events;
                let set: Option<Vec<_>> = events.iter().map(|it| known.get(it).copied()).collect();
                // The host has set one, or a command buffer that is not in the trace.
                let set = set.filter(|set| !set.is_empty());
                set.map_or_else(|| calls(barriers), |set| vec![wait_for_events(&set, barriers)])
            }
            _ => Vec::new(),
        }
    }
}

/// A step of a later release may have ordered anything too.
fn is_unknown(step: &Step) -> bool {
    !matches!(
        step,
        Step::Submit(_)
            | Step::HostWait(_)
            | Step::SemaphoreWait { .. }
            | Step::Barriers(_)
            | Step::SetEvent { .. }
            | Step::WaitEvents { .. }
            | Step::Dispatch
    )
}

/// `vkCmdPipelineBarrier` takes one pair of stage masks, so there is a call for each.
fn calls(barriers: &[Barrier]) -> Vec<Action> {
    let stages = |it: &Barrier| [it.source.stages, it.destination.stages];
    let mut calls = Vec::<Vec<Barrier>>::new();
    for it in barriers {
        let plain =
            Barrier::new(masks::source(it.source), masks::destination(it.destination), it.range);
        match calls.iter_mut().find(|call| stages(&call[0]) == stages(&plain)) {
            Some(call) => call.push(plain),
            None => calls.push(vec![plain]),
        }
    }
    calls.into_iter().map(Action::Barriers).collect()
}

fn wait_for_events(set: &[(EventNumber, Stages)], barriers: &[Barrier]) -> Action {
    let earlier = set.iter().fold(Stages::NONE, |all, &(_, stages)| all | stages);
    let later = barriers.iter().fold(Stages::NONE, |all, it| all | it.destination.stages);
    let plain = |it: &Barrier| {
        Barrier::new(
            masks::source(Scope::new(earlier, it.source.accesses)),
            masks::destination(Scope::new(later, it.destination.accesses)),
            it.range,
        )
    };
    Action::WaitEvents {
        events: set.iter().map(|&(event, _)| event).collect(),
        barriers: barriers.iter().map(plain).collect(),
    }
}

#[cfg(test)]
mod tests;
