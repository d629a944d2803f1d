use super::*;

const BUILD: Stages = Stages::ACCELERATION_STRUCTURE_BUILD;

#[derive(Default)]
struct Program {
    ordering: Ordering,
    positions: [u64; 2],
}

impl Program {
    fn command(&mut self, queue: u32, batch: u64, steps: Vec<Step>) -> Vec<Action> {
        let mut on = QueueContext::default();
        on.queue = QueueId(queue);
        on.batch = BatchNumber(batch);
        on.position = QueuePosition(self.positions[queue as usize]);
        on.steps = steps;
        self.positions[queue as usize] += 1;
        let mut context = CommandContext::default();
        context.queue = Some(on);
        self.ordering.before(DeviceId(0), &context)
    }
}

fn submit(number: u64, queue: usize) -> Action {
    Action::Submit { number: SubmitNumber(number), queue: QueueNumber(queue) }
}

fn finished(queue: u32, batch: u64) -> Vec<FinishedBatch> {
    vec![FinishedBatch::new(QueueId(queue), BatchNumber(batch))]
}

fn semaphore(after: Option<Vec<FinishedBatch>>) -> Vec<Step> {
    vec![Step::SemaphoreWait { stages: BUILD, after, narrow: None }]
}

fn after(number: u64) -> Action {
    Action::SemaphoreWait { after: SubmitNumber(number), stages: BUILD }
}

#[test]
fn queues_take_turns_without_splitting_their_batches_or_waiting_for_each_other() {
    let mut program = Program::default();
    assert_eq!(program.command(1, 5, vec![]), [submit(1, 0)]);
    assert_eq!(program.command(0, 1, vec![Step::Dispatch]), [submit(2, 1)]);
    assert_eq!(program.command(1, 5, vec![]), [submit(1, 0)]);
    assert_eq!(program.command(1, 6, vec![]), [submit(3, 0)]);
}

#[test]
fn a_semaphore_leads_to_the_last_submit_before_its_signal() {
    let mut program = Program::default();
    program.command(0, 2, vec![]);
    program.command(0, 4, vec![]);
    assert_eq!(program.command(1, 1, semaphore(Some(finished(0, 1)))), [submit(3, 1)]);
    assert_eq!(program.command(1, 2, semaphore(Some(finished(0, 3)))), [submit(4, 1), after(1)]);
    assert_eq!(program.command(1, 3, semaphore(None)), [submit(5, 1), after(2), after(4)]);
    // The second submit has been waited for as it was.
    assert_eq!(program.command(0, 4, vec![]), [submit(6, 0)]);
}

#[test]
fn the_host_waits_for_no_more_than_it_did_until_inputs_pile_up() {
    let mut program = Program::default();
    program.command(0, 1, vec![]);
    program.command(0, 2, vec![]);
    let mut frame =
        |batch, awaited| program.command(0, batch, vec![Step::HostWait(finished(0, awaited))]);
    for batch in 3..7 {
        assert_eq!(
            frame(batch, batch - 2),
            [submit(batch, 0), Action::HostWait(SubmitNumber(batch - 2))]
        );
    }
    assert_eq!(frame(7, 5), [Action::Wait, submit(7, 0)]);
    assert_eq!(frame(8, 6), [submit(8, 0)]);
    assert_eq!(frame(9, 8), [Action::Wait, submit(9, 0)]);
}

#[test]
fn a_command_follows_all_others_where_steps_are_missing() {
    let mut program = Program::default();
    assert_eq!(program.command(0, 1, vec![Step::Unknown]), [Action::Unknown, submit(1, 0)]);
    program.positions[0] += 1;
    assert_eq!(program.command(0, 1, vec![]), [Action::Unknown, submit(2, 0)]);
    let carried = program.ordering.before(DeviceId(0), CommandContext::NONE);
    assert_eq!(carried, [Action::Unknown, submit(3, 0)]);
    assert_eq!(program.command(1, 1, vec![]), [Action::Unknown, submit(4, 1)]);
}

#[test]
fn a_wait_for_an_event_that_was_not_seen_to_be_set_is_a_barrier() {
    let side = Scope::new(BUILD, Accesses::ACCELERATION_STRUCTURE_WRITE);
    let barriers = vec![Barrier::new(side, side, None)];
    let wait =
        |handle| Step::WaitEvents { events: vec![EventHandle(handle)], barriers: barriers.clone() };
    let set = Step::SetEvent { event: EventHandle(7), stages: BUILD };
    assert_eq!(
        Program::default().command(0, 1, vec![set, wait(7), wait(8)])[1..],
        [
            Action::SetEvent { event: EventNumber(0), stages: BUILD },
            Action::WaitEvents { events: vec![EventNumber(0)], barriers: barriers.clone() },
            Action::Barriers(barriers.clone()),
        ]
    );
}
