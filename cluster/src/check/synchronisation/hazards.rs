//! Follows the steps of each queue, and keeps the commands that may still be running.

use std::collections::{BTreeMap, HashMap, VecDeque};

use super::footprint::{Footprint, Synchronised, Use};
use super::order::{Earlier, Order};
use crate::identities::{AddressRange, BatchNumber, EventHandle, QueueId, QueuePosition};
use crate::trace::Place;
use crate::trace::context::{Barrier, FinishedBatch, NarrowSignal, QueueContext, Step};
use crate::vk::{Accesses, Stages};

/// Beyond these, the oldest commands are forgotten. Only a program that never waits gets there.
const MOST_PENDING: usize = 512;
const MOST_RANGES: usize = 1 << 22;
const MOST_EVENTS: usize = 4096;

/// Counts commands and dispatches, to tell which came before an event was set.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Moment(u64);

/// A command or a dispatch that the host has not waited for.
pub struct Submitted {
    pub queue: QueueId,
    batch: BatchNumber,
    moment: Moment,
    earlier: Earlier,
    orders: BTreeMap<QueueId, Order>,
}

impl Submitted {
    pub fn order_on(&self, queue: QueueId) -> Option<&Order> {
        self.orders.get(&queue)
    }

    fn is_among(&self, finished: &[FinishedBatch]) -> bool {
        finished.iter().any(|it| it.queue == self.queue && it.batch >= self.batch)
    }

    fn is_missed_by(&self, signal: NarrowSignal) -> bool {
        let stages = signal.stages.first_scope();
        self.queue == signal.queue
            && self.batch >= signal.first_batch
            && !self.earlier.stages.intersects(stages)
            && !self.order_on(self.queue).is_some_and(|order| order.is_before(stages))
    }

    fn add_barriers(&mut self, queue: QueueId, barriers: &[Barrier]) {
        if queue == self.queue {
            self.orders.entry(queue).or_default().add_barriers(barriers, self.earlier);
        } else if let Some(order) = self.orders.get_mut(&queue) {
            order.add_barriers(barriers, Earlier { stages: Stages::NONE, ..self.earlier });
        }
    }
}

pub struct PendingCommand {
    pub place: Place,
    pub synchronised: Synchronised,
    pub footprint: Footprint,
    pub submitted: Submitted,
}

#[derive(Default)]
struct QueueState {
    next_position: QueuePosition,
    batch: BatchNumber,
    /// What orders the latest dispatch orders all before it.
    dispatch: Option<Submitted>,
}

#[derive(Default)]
pub struct Hazards {
    /// The oldest first.
    pub pending: VecDeque<PendingCommand>,
    queues: BTreeMap<QueueId, QueueState>,
    events: HashMap<EventHandle, Moment>,
    now: Moment,
}

impl Hazards {
    /// For a command whose steps are not known, and which may have been on any queue.
    pub fn forget_all(&mut self) {
        self.pending.clear();
        self.queues.values_mut().for_each(|queue| queue.dispatch = None);
    }

    /// Takes the steps before a command. Says whether they are all known.
    pub fn follow(&mut self, context: &QueueContext) -> bool {
        let queue = context.queue;
        let state = self.queues.entry(queue).or_default();
        let next = QueuePosition(context.position.0.wrapping_add(1));
        let follows = std::mem::replace(&mut state.next_position, next) == context.position;
        if !follows {
            self.step(queue, &Step::Unknown);
        }
        context.steps.iter().for_each(|step| self.step(queue, step));
        self.queues.entry(queue).or_default().batch = context.batch;
        follows && !context.steps.contains(&Step::Unknown)
    }

    fn all_submitted(&mut self) -> impl Iterator<Item = &mut Submitted> {
        let dispatches = self.queues.values_mut().filter_map(|queue| queue.dispatch.as_mut());
        self.pending.iter_mut().map(|command| &mut command.submitted).chain(dispatches)
    }

    fn step(&mut self, queue: QueueId, step: &Step) {
        match step {
            Step::Submit(batch) => self.queues.entry(queue).or_default().batch = *batch,
            Step::HostWait(finished) => {
                self.pending.retain(|command| !command.submitted.is_among(finished));
                for state in self.queues.values_mut() {
                    state.dispatch.take_if(|dispatch| dispatch.is_among(finished));
                }
            }
            // A signal that is not known may have come after anything.
            Step::SemaphoreWait { stages, after, narrow } => self.wait(queue, *stages, |it| {
                after.as_ref().is_none_or(|after| it.is_among(after))
                    && !narrow.is_some_and(|signal| it.is_missed_by(signal))
            }),
            Step::Unknown => self.wait(queue, Stages::ALL_COMMANDS, |_| true),
            Step::Barriers(barriers) => {
                self.all_submitted().for_each(|it| it.add_barriers(queue, barriers));
            }
            Step::SetEvent { event, .. } => {
                if self.events.len() == MOST_EVENTS {
                    self.events.clear();
                }
                self.events.insert(*event, self.now);
            }
            Step::WaitEvents { events, barriers } => {
                let set = events.iter().map(|it| self.events.get(it).copied().unwrap_or(self.now));
                let latest = set.max().unwrap_or(self.now);
                let before = self.all_submitted().filter(|it| it.moment < latest);
                before.for_each(|it| it.add_barriers(queue, barriers));
            }
            Step::Dispatch => {
                let earlier = Earlier {
                    stages: Stages::COMPUTE_SHADER,
                    write: Accesses::SHADER_WRITE,
                    written: AddressRange::default(),
                };
                let dispatch = self.submitted(queue, earlier);
                self.queues.entry(queue).or_default().dispatch = Some(dispatch);
            }
        }
    }

    fn wait(&mut self, queue: QueueId, stages: Stages, is_awaited: impl Fn(&Submitted) -> bool) {
        for submitted in self.all_submitted().filter(|it| is_awaited(it)) {
            submitted.orders.entry(queue).or_default().add_semaphore_wait(stages);
        }
    }

    fn submitted(&mut self, queue: QueueId, earlier: Earlier) -> Submitted {
        let moment = self.now;
        self.now.0 += 1;
        let batch = self.queues.entry(queue).or_default().batch;
        Submitted { queue, batch, moment, earlier, orders: BTreeMap::new() }
    }

    /// Says whether the queue has a dispatch that these stages do not wait for. Each is told of once.
    pub fn take_unordered_dispatch(&mut self, queue: QueueId, stages: Stages) -> bool {
        let dispatch = &mut self.queues.entry(queue).or_default().dispatch;
        dispatch
            .take_if(|it| !it.order_on(queue).is_some_and(|order| order.is_before(stages)))
            .is_some()
    }

    pub fn add(
        &mut self,
        queue: QueueId,
        place: Place,
        synchronised: Synchronised,
        footprint: Footprint,
    ) {
        let hulls = Use::WRITES.map(|usage| footprint.hull(usage));
        let written = hulls.into_iter().fold(AddressRange::default(), AddressRange::hull);
        let earlier = Earlier { stages: synchronised.stages, write: synchronised.write, written };
        let submitted = self.submitted(queue, earlier);
        self.pending.push_back(PendingCommand { place, synchronised, footprint, submitted });
        let mut ranges: usize = self.pending.iter().map(|it| it.footprint.range_count()).sum();
        while self.pending.len() > MOST_PENDING || self.pending.len() > 1 && ranges > MOST_RANGES {
            ranges -= self.pending.pop_front().map_or(0, |it| it.footprint.range_count());
        }
    }
}
