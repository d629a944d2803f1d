//! Races between commands. The session gets a full barrier before each command, and a test weakens some.

use cluster::check::Rule::{self, *};
use cluster::check::Severity::{self, Error, Warning};
use cluster::context::{
    Accesses, Barrier, BatchNumber, EventHandle, FinishedBatch, NarrowSignal, QueueContext,
    QueueId, QueuePosition, Scope, Stages, Step,
};
use cluster::{AddressRange, Operation};
use fixtures::triangles;

use crate::builds::Build;
use crate::cases::{Case, case, pick};
use crate::session::*;
use crate::{after, told};

const BUILD: Stages = Stages::ACCELERATION_STRUCTURE_BUILD;
const WRITES: Scope = Scope::new(BUILD, Accesses::ACCELERATION_STRUCTURE_WRITE);
const READS: Scope = Scope::new(BUILD, Accesses::ACCELERATION_STRUCTURE_READ);
const COMPUTE: Scope = Scope::new(Stages::COMPUTE_SHADER, Accesses::SHADER_WRITE);
const EVERYTHING: Scope =
    Scope::new(Stages::ALL_COMMANDS, Accesses::MEMORY_READ.union(Accesses::MEMORY_WRITE));

const FINE: [(Rule, Severity); 0] = [];
const RACE: [(Rule, Severity); 1] = [(MissingBarrier, Error)];

fn barrier(source: Scope, destination: Scope) -> Step {
    Step::Barriers(vec![Barrier::new(source, destination, None)])
}

fn only(stages: Stages) -> Scope {
    Scope::new(stages, Accesses::NONE)
}

impl Session {
    /// Puts all commands so far into one batch, each after a full barrier.
    pub fn synchronise(&mut self) {
        for command in 0..self.command_count() {
            let mut queue = QueueContext::default();
            queue.batch = BatchNumber(1);
            queue.position = QueuePosition(command as u64);
            queue.steps = vec![barrier(EVERYTHING, EVERYTHING)];
            self.context(command).queue = Some(queue);
        }
    }

    pub fn queue(&mut self, command: usize) -> &mut QueueContext {
        self.context(command).queue.as_mut().unwrap()
    }

    fn steps(&mut self, command: usize, steps: Vec<Step>) {
        self.synchronise();
        self.queue(command).steps = steps;
    }
}

fn found(change: impl FnOnce(&mut Session)) -> Vec<(Rule, Severity)> {
    after(change).iter().map(|it| (it.rule, it.severity)).collect()
}

/// With these steps between the ordinary BLAS and its TLAS.
fn before_top_level(steps: Vec<Step>) -> Vec<(Rule, Severity)> {
    found(|s| s.steps(TOP, steps))
}

pub fn cases() -> Vec<Case> {
    vec![
        case(MissingBarrier, |s, bad| {
            s.steps(TOP, pick(bad, [vec![barrier(WRITES, READS)], vec![]]))
        }),
        case(BarrierAccess, |s, bad| {
            let other = Scope::new(BUILD, Accesses::SHADER_READ);
            s.steps(TOP, vec![barrier(WRITES, pick(bad, [READS, other]))])
        }),
        case(UnorderedDispatch, |s, bad| {
            s.steps(CLUSTERS, vec![Step::Dispatch, barrier(COMPUTE, pick(bad, [READS, COMPUTE]))])
        }),
    ]
}

#[test]
fn a_finding_names_both_commands_and_the_stages_and_accesses() {
    assert_eq!(
        told(MissingBarrier, |s| s.steps(TOP, vec![barrier(COMPUTE, READS)])),
        "error: frame 8, command 7 (build_top_level): the dependency on command 6 (build_bottom_level_nv) is missing; it has to be \
         a barrier from ACCELERATION_STRUCTURE_BUILD (ACCELERATION_STRUCTURE_WRITE) to ACCELERATION_STRUCTURE_BUILD (ACCELERATION_STRUCTURE_READ) \
         (command 6 writes a destination at 0x70000, where command 7 reads an object)"
    );
}

#[test]
fn commands_that_share_no_memory_need_no_barrier() {
    assert_eq!(found(|s| s.steps(MESHES, vec![])), FINE);
}

#[test]
fn a_barrier_needs_its_accesses_and_has_to_cover_the_bytes() {
    assert_eq!(before_top_level(vec![barrier(only(BUILD), only(BUILD))]), RACE);
    assert_eq!(before_top_level(vec![barrier(READS, READS)]), RACE);
    let ends = barrier(only(Stages::BOTTOM_OF_PIPE), only(Stages::TOP_OF_PIPE));
    assert_eq!(before_top_level(vec![ends]), RACE);

    let on = |ranges: &[AddressRange]| {
        let barriers = ranges.iter().map(|&range| Barrier::new(WRITES, READS, Some(range)));
        found(|s| {
            s.build(&[Build::bottom_level(0)]);
            let top = s.build(&[Build::top_level(1).with(|it| {
                it.instances =
                    vec![cluster::scene::Instance::at_origin(crate::builds::structure(0))]
            })]);
            s.steps(top, vec![Step::Barriers(barriers.collect())]);
        })
    };
    let start = crate::builds::structure(0);
    assert_eq!(on(&[start.range(256)]), FINE);
    assert_eq!(on(&[start.range(128), start.offset(128).range(128)]), FINE);
    assert_eq!(on(&[start.range(255)]), RACE);
    assert_eq!(on(&[start.offset(4096).range(4096)]), RACE);
}

#[test]
fn barriers_chain_from_call_to_call_but_not_within_one() {
    let halves = [
        Barrier::new(WRITES, only(COMPUTE.stages), None),
        Barrier::new(only(COMPUTE.stages), READS, None),
    ];
    assert_eq!(before_top_level(halves.map(|it| Step::Barriers(vec![it])).into()), FINE);
    assert_eq!(before_top_level(vec![Step::Barriers(halves.into())]), RACE);
}

#[test]
fn an_event_orders_only_what_came_before_it_was_set() {
    let event = EventHandle(5);
    let wait =
        Step::WaitEvents { events: vec![event], barriers: vec![Barrier::new(WRITES, READS, None)] };
    assert_eq!(before_top_level(vec![Step::SetEvent { event, stages: BUILD }, wait.clone()]), FINE);
    let set_too_early = found(|s| {
        s.steps(TOP, vec![wait]);
        s.queue(MESHES).steps.push(Step::SetEvent { event, stages: BUILD });
    });
    assert_eq!(set_too_early, RACE);
}

#[test]
fn another_queue_needs_a_semaphore_or_a_wait_of_the_host() {
    let on_second_queue = |step: Step| {
        found(|s| {
            let top = s.build(&[Build::top_level(1)]);
            s.steps(top, vec![Step::Submit(BatchNumber(1)), step]);
            s.queue(top).queue = QueueId(1);
            s.queue(top).position = QueuePosition(0);
        })
    };
    let batch = |number| vec![FinishedBatch::new(QueueId(0), BatchNumber(number))];
    let semaphore =
        |stages, number| Step::SemaphoreWait { stages, after: Some(batch(number)), narrow: None };
    assert_eq!(on_second_queue(semaphore(BUILD, 1)), FINE);
    assert_eq!(on_second_queue(Step::HostWait(batch(1))), FINE);
    assert_eq!(on_second_queue(semaphore(BUILD, 0)), RACE);
    assert_eq!(on_second_queue(semaphore(Stages::FRAGMENT_SHADER, 1)), RACE);
    assert_eq!(on_second_queue(barrier(EVERYTHING, EVERYTHING)), RACE);

    let signalled_at = |stages, first_batch| {
        let narrow = Some(NarrowSignal::new(QueueId(0), BatchNumber(first_batch), stages));
        found(|s| {
            s.build(&[Build::bottom_level(0)]);
            let second = s.build(&[
                Build::bottom_level(1).with(|it| it.info.scratch = fixtures::SCRATCH.start)
            ]);
            let wait = Step::SemaphoreWait { stages: BUILD, after: Some(batch(1)), narrow };
            s.steps(second, vec![wait]);
            s.queue(second).queue = QueueId(1);
            s.queue(second).position = QueuePosition(0);
        })
    };
    assert_eq!(signalled_at(BUILD, 1), FINE);
    assert_eq!(signalled_at(Stages::COMPUTE_SHADER, 1), RACE);
    assert_eq!(signalled_at(Stages::COMPUTE_SHADER, 2), FINE);
}

#[test]
fn rays_read_all_that_their_top_level_leads_to() {
    let rays = Scope::new(Stages::RAY_TRACING_SHADER, Accesses::ACCELERATION_STRUCTURE_READ);
    assert_eq!(found(|s| s.steps(RAYS, vec![barrier(WRITES, rays)])), FINE);
    assert_eq!(found(|s| s.steps(RAYS, vec![barrier(WRITES, READS)])), RACE);

    let building_at = |to, steps| {
        found(|s| {
            let command =
                s.append(Operation::BuildCluster, vec![triangles(Operation::BuildCluster, 0, to)]);
            s.steps(command, steps);
        })
    };
    assert_eq!(building_at(at(CLUSTERS, 1), vec![barrier(WRITES, WRITES)]), RACE);
    assert_eq!(building_at(at(CLUSTERS, 1), vec![barrier(only(rays.stages), only(BUILD))]), FINE);
    assert_eq!(building_at(at(CLUSTERS, 2), vec![]), FINE);
}

#[test]
fn scratch_that_is_used_again_needs_a_barrier_for_writes() {
    let second_build = |steps| {
        found(|s| {
            s.build(&[Build::bottom_level(0)]);
            let second = s.build(&[
                Build::bottom_level(1).with(|it| it.info.scratch = fixtures::SCRATCH.start)
            ]);
            s.steps(second, steps);
        })
    };
    assert_eq!(second_build(vec![]), RACE);
    assert_eq!(second_build(vec![barrier(WRITES, READS)]), [(BarrierAccess, Warning)]);
    assert_eq!(second_build(vec![barrier(WRITES, WRITES)]), FINE);
}

#[test]
fn steps_that_the_trace_lacks_may_have_ordered_anything() {
    assert_eq!(before_top_level(vec![Step::Unknown]), FINE);
    let after_a_jump = found(|s| {
        s.steps(TOP, vec![]);
        s.queue(TOP).position = QueuePosition(100);
    });
    assert_eq!(after_a_jump, FINE);
}
