//! Turns the program's submits, waits and barriers into those of one queue.
//!
//! The result never orders less than the program did. It orders more in a few ways: a barrier holds for
//! all memory and for the commands of every queue, and an event or a semaphore becomes a barrier.

use std::collections::BTreeMap;

use cluster::CommandContext;
use cluster::context::{
    Accesses, Barrier, BatchNumber, FinishedBatch, QueueId, QueuePosition, Scope, Stages, Step,
};

/// What has to happen before a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// The host waits for all earlier commands.
    Wait,
    /// A new submit begins.
    Submit,
    /// Its masks fit in 32 bits, and need no feature but ray tracing pipelines.
    Barrier { source: Scope, destination: Scope },
}

const EVERYTHING: Scope =
    Scope::new(Stages::ALL_COMMANDS, Accesses::MEMORY_READ.union(Accesses::MEMORY_WRITE));

impl Action {
    pub const FULL_BARRIER: Self = Self::Barrier { source: EVERYTHING, destination: EVERYTHING };

    fn barrier(source: Scope, destination: Scope) -> Self {
        Self::Barrier {
            source: plain(source, Stages::TOP_OF_PIPE),
            destination: plain(destination, Stages::BOTTOM_OF_PIPE),
        }
    }
}

/// The stages that a replay has. Compute shaders stand in for the others, so that chains stay whole.
fn plain_stages(stages: Stages) -> Stages {
    let same = Stages::TOP_OF_PIPE
        | Stages::DRAW_INDIRECT
        | Stages::BOTTOM_OF_PIPE
        | Stages::ALL_COMMANDS
        | Stages::RAY_TRACING_SHADER;
    let builds = Stages::ACCELERATION_STRUCTURE_BUILD | Stages::ACCELERATION_STRUCTURE_COPY;
    let transfers =
        Stages::ALL_TRANSFER | Stages::COPY | Stages::RESOLVE | Stages::BLIT | Stages::CLEAR;
    let others = Stages(!(same | builds | transfers | Stages::HOST).0);
    let groups = [
        (builds, Stages::ACCELERATION_STRUCTURE_BUILD),
        (transfers, Stages::ALL_TRANSFER),
        (others, Stages::COMPUTE_SHADER),
    ];
    let named = groups.into_iter().filter(|&(group, _)| stages.intersects(group));
    named.fold(stages & same, |all, (_, stage)| all | stage)
}

/// One side of a barrier, with only the accesses that its stages can have. `none` stands for no stage.
fn plain(scope: Scope, none: Stages) -> Scope {
    let stages = plain_stages(scope.stages);
    let build = Stages::ACCELERATION_STRUCTURE_BUILD;
    let rays = Stages::RAY_TRACING_SHADER;
    let shaders = rays | Stages::COMPUTE_SHADER;
    let mut accesses = scope.accesses;
    if accesses.intersects(Accesses::SHADER_SAMPLED_READ | Accesses::SHADER_STORAGE_READ) {
        accesses |= Accesses::SHADER_READ;
    }
    if accesses.intersects(Accesses::SHADER_STORAGE_WRITE) {
        accesses |= Accesses::SHADER_WRITE;
    }
    let possible = [
        (Accesses::ACCELERATION_STRUCTURE_READ, build | rays),
        (Accesses::ACCELERATION_STRUCTURE_WRITE, build),
        (Accesses::SHADER_READ, build | shaders),
        (Accesses::SHADER_WRITE, shaders),
        (Accesses::TRANSFER_READ | Accesses::TRANSFER_WRITE, build | Stages::ALL_TRANSFER),
        (Accesses::INDIRECT_COMMAND_READ, build | Stages::DRAW_INDIRECT),
    ];
    let possible =
        possible.into_iter().filter(|&(_, of)| stages.intersects(of | Stages::ALL_COMMANDS));
    let possible = possible.fold(EVERYTHING.accesses, |all, (access, _)| all | access);
    Scope::new(if stages == Stages::NONE { none } else { stages }, accesses & possible)
}

/// Follows the commands of a trace.
#[derive(Default)]
pub struct Ordering {
    /// The latest command of each queue.
    latest: BTreeMap<QueueId, QueuePosition>,
    /// The first batch of each queue since the last [`Action::Wait`].
    unfinished: BTreeMap<QueueId, BatchNumber>,
    /// That of the latest command.
    batch: Option<(QueueId, BatchNumber)>,
}

impl Ordering {
    /// What the program put before the next command. `None` if the trace does not have all of that, and
    /// the caller has to make the command follow all earlier ones.
    pub fn before(&mut self, context: &CommandContext) -> Option<Vec<Action>> {
        let Some(queue) = &context.queue else {
            *self = Self::default();
            return None;
        };
        let former = self.latest.insert(queue.queue, queue.position);
        let is_known = former.is_some_and(|it| it.0.checked_add(1) == Some(queue.position.0));
        let mut actions = Vec::new();
        if self.batch.replace((queue.queue, queue.batch)) != Some((queue.queue, queue.batch)) {
            actions.push(Action::Submit);
        }
        for step in &queue.steps {
            self.add(step, &mut actions);
        }
        actions.dedup();
        self.unfinished.entry(queue.queue).or_insert(queue.batch);
        is_known.then_some(actions)
    }

    fn waits_for_some(&self, finished: &[FinishedBatch]) -> bool {
        finished
            .iter()
            .any(|it| self.unfinished.get(&it.queue).is_some_and(|&first| first <= it.batch))
    }

    fn add(&mut self, step: &Step, actions: &mut Vec<Action>) {
        match step {
            Step::HostWait(finished) if self.waits_for_some(finished) => {
                self.unfinished.clear();
                *actions = vec![Action::Wait];
            }
            Step::SemaphoreWait { stages, after }
                if after.as_ref().is_none_or(|it| self.waits_for_some(it)) =>
            {
                actions.push(Action::barrier(EVERYTHING, Scope::new(*stages, EVERYTHING.accesses)));
            }
            Step::Barriers(barriers) | Step::WaitEvents { barriers, .. } => {
                actions.extend(
                    barriers.iter().map(|it: &Barrier| Action::barrier(it.source, it.destination)),
                );
            }
            Step::HostWait(_)
            | Step::SemaphoreWait { .. }
            | Step::Submit(_)
            | Step::SetEvent(_)
            | Step::Dispatch => {}
            _ => actions.push(Action::FULL_BARRIER),
        }
    }
}

#[cfg(test)]
mod tests {
    use cluster::context::QueueContext;

    use super::*;

    fn context(queue: u32, position: u64, batch: u64, steps: Vec<Step>) -> CommandContext {
        let mut on = QueueContext::default();
        (on.queue, on.position, on.batch) =
            (QueueId(queue), QueuePosition(position), BatchNumber(batch));
        on.steps = steps;
        let mut context = CommandContext::default();
        context.queue = Some(on);
        context
    }

    #[test]
    fn only_a_wait_for_unfinished_commands_has_an_effect() {
        let finished = |batch| vec![FinishedBatch::new(QueueId(0), BatchNumber(batch))];
        let semaphore = |batch| Step::SemaphoreWait {
            stages: Stages::ALL_COMMANDS,
            after: Some(finished(batch)),
        };
        let mut ordering = Ordering::default();
        let mut before =
            |position, batch, steps| ordering.before(&context(0, position, batch, steps));
        assert_eq!(before(0, 5, vec![]), None);
        assert_eq!(before(1, 5, vec![Step::Dispatch]), Some(vec![]));
        assert_eq!(
            before(2, 6, vec![Step::HostWait(finished(4)), semaphore(4)]),
            Some(vec![Action::Submit])
        );
        assert_eq!(
            before(3, 7, vec![semaphore(5)]),
            Some(vec![Action::Submit, Action::FULL_BARRIER])
        );
        assert_eq!(before(4, 8, vec![Step::HostWait(finished(5))]), Some(vec![Action::Wait]));
        assert_eq!(before(5, 8, vec![Step::Unknown]), Some(vec![Action::FULL_BARRIER]));
        assert_eq!(before(7, 8, vec![]), None);
    }

    #[test]
    fn a_barrier_keeps_what_matters_to_builds_and_gains_nothing() {
        let reads = Accesses::ACCELERATION_STRUCTURE_READ | Accesses::SHADER_STORAGE_READ;
        let side = |stages| plain(Scope::new(stages, reads), Stages::TOP_OF_PIPE);
        assert_eq!(
            side(Stages::FRAGMENT_SHADER),
            Scope::new(Stages::COMPUTE_SHADER, Accesses::SHADER_READ)
        );
        assert_eq!(
            side(Stages::ACCELERATION_STRUCTURE_COPY),
            Scope::new(
                Stages::ACCELERATION_STRUCTURE_BUILD,
                Accesses::ACCELERATION_STRUCTURE_READ | Accesses::SHADER_READ
            )
        );
        assert_eq!(side(Stages::HOST), Scope::new(Stages::TOP_OF_PIPE, Accesses::NONE));
    }
}
