use ash::vk::Handle;
use cluster::context::FinishedBatch;

use super::*;

const TIMELINE: u64 = 9;

fn value(semaphore: u64, value: u64) -> SemaphoreValue {
    SemaphoreValue { semaphore: vk::Semaphore::from_raw(semaphore), value }
}

fn with_timeline() -> QueueOrder {
    let mut order = QueueOrder::default();
    order.semaphores.add_timeline(value(TIMELINE, 0));
    order
}

/// Submits a batch with one command, and gives that command's steps after the submit itself.
fn submit(
    order: &mut QueueOrder,
    queue: u64,
    wait: Option<SemaphoreValue>,
    signal: Option<SemaphoreValue>,
) -> Vec<Step> {
    let [waits, signals] = [wait, signal].map(|it| {
        Vec::from_iter(it.map(|value| SemaphoreUse { value, stages: Stages::ALL_COMMANDS }))
    });
    let sync = BatchSync { waits, signals };
    let mut steps = Vec::new();
    order.submit(vk::Queue::from_raw(queue), &sync, |it| steps = it.add_command(false).steps);
    steps.split_off(1)
}

fn batches(finished: &[(u32, u64)]) -> Vec<FinishedBatch> {
    let each = finished.iter();
    each.map(|&(queue, batch)| FinishedBatch::new(QueueId(queue), BatchNumber(batch))).collect()
}

fn wait_for(finished: Option<&[(u32, u64)]>) -> Step {
    Step::SemaphoreWait { stages: Stages::ALL_COMMANDS, after: finished.map(batches), narrow: None }
}

#[test]
fn a_wait_learns_what_the_signalling_queue_had_waited_for() {
    let mut order = with_timeline();
    submit(&mut order, 1, None, Some(value(5, 0)));
    submit(&mut order, 1, None, None);
    submit(&mut order, 2, Some(value(5, 0)), Some(value(TIMELINE, 3)));
    submit(&mut order, 2, None, Some(value(TIMELINE, 7)));
    let steps = submit(&mut order, 3, Some(value(TIMELINE, 2)), None);
    assert_eq!(steps, [wait_for(Some(&[(0, 1), (1, 1)]))]);
    // The binary semaphore's signal has been used up.
    assert_eq!(submit(&mut order, 3, Some(value(5, 0)), None), [wait_for(None)]);
}

#[test]
fn a_wait_before_its_signal_is_unknown_until_the_signal_is_submitted() {
    let mut order = with_timeline();
    let early = submit(&mut order, 1, Some(value(TIMELINE, 1)), Some(value(5, 0)));
    assert_eq!(early, [wait_for(None)]);
    submit(&mut order, 2, None, Some(value(TIMELINE, 1)));
    let steps = submit(&mut order, 3, Some(value(5, 0)), None);
    assert_eq!(steps, [wait_for(Some(&[(0, 1), (1, 1)]))]);
}

#[test]
fn a_narrow_signal_misses_only_what_no_earlier_signal_or_fence_has_followed() {
    let mut order = with_timeline();
    let mut reached = 0;
    let mut narrow_after = |order: &mut QueueOrder, stages| {
        reached += 1;
        let value = value(TIMELINE, reached);
        let sync = BatchSync { waits: Vec::new(), signals: vec![SemaphoreUse { value, stages }] };
        order.submit(vk::Queue::from_raw(1), &sync, |_| {});
        let [Step::SemaphoreWait { narrow, .. }, ..] = submit(order, 2, Some(value), None)[..]
        else {
            panic!("no wait")
        };
        narrow.map(|it| (it.first_batch.0, it.stages))
    };
    let [compute, copy] = [Stages::COMPUTE_SHADER, Stages::COPY];
    assert_eq!(narrow_after(&mut order, compute), Some((1, compute)));
    assert_eq!(narrow_after(&mut order, copy), Some((1, compute | copy)));
    assert_eq!(narrow_after(&mut order, Stages::BOTTOM_OF_PIPE), None);
    assert_eq!(narrow_after(&mut order, copy), Some((4, copy)));
    order.submit_fence(vk::Queue::from_raw(1), vk::Fence::from_raw(4));
    assert_eq!(narrow_after(&mut order, compute), Some((5, compute)));
}

#[test]
fn waits_in_a_circle_do_not_hang_the_layer() {
    let mut order = with_timeline();
    submit(&mut order, 1, Some(value(TIMELINE, 1)), Some(value(TIMELINE, 1)));
    let steps = submit(&mut order, 2, Some(value(TIMELINE, 1)), None);
    assert_eq!(steps, [wait_for(Some(&[(0, 1)]))]);
}

#[test]
fn each_queue_is_told_once_what_the_host_has_seen() {
    let mut order = QueueOrder::default();
    let fence = vk::Fence::from_raw(4);
    submit(&mut order, 1, None, None);
    order.submit_fence(vk::Queue::from_raw(1), fence);
    submit(&mut order, 1, None, None);
    assert_eq!(submit(&mut order, 2, None, None), []);
    order.host_saw_fence(fence);
    assert_eq!(submit(&mut order, 2, None, None), [Step::HostWait(batches(&[(0, 1)]))]);
    assert_eq!(submit(&mut order, 2, None, None), []);
    order.host_saw_idle(None);
    assert_eq!(submit(&mut order, 1, None, None), [Step::HostWait(batches(&[(0, 2), (1, 3)]))]);
}

#[test]
fn a_queue_without_commands_forgets_its_oldest_steps_and_says_so() {
    let mut queue = Queue::default();
    for event in 0..3 * MOST_STEPS as u64 {
        queue.push(Step::SetEvent {
            event: cluster::context::EventHandle(event),
            stages: Stages::NONE,
        });
    }
    let steps = queue.add_command(false).steps;
    assert!(steps.len() <= MOST_STEPS);
    assert_eq!(steps[0], Step::Unknown);
    assert_eq!(steps[1..].iter().filter(|it| **it == Step::Unknown).count(), 0);
}
