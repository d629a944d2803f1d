//! The session's own thread. It sleeps on the oldest fence, and wakes as seldom as it can.

use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use gpu::layer::SubmitId;
use parking_lot::MutexGuard;

use super::Session;
use crate::session::collector::Collector;
use crate::session::fence_wait::AwaitedFence;
use crate::session::signals;
use crate::session::submit_times::SubmitTimes;

/// How often the thread looks for signals and trigger files, beside doing so at each submit.
const TICK: Duration = Duration::from_millis(250);
/// Likewise during a submit that is not overdue, for which whatever they ask for would have to wait anyway.
const SUBMIT_TICK: Duration = Duration::from_secs(1);
/// How often it looks at a submit that is overdue.
const OVERDUE_TICK: Duration = Duration::from_millis(50);
/// A key is down for longer than this.
const KEY_TICK: Duration = Duration::from_millis(40);
/// The thread waits for one fence, so it looks at those of other queues this often.
const OTHER_QUEUES_TICK: Duration = Duration::from_millis(10);

/// What the session's thread remembers from one wait to the next.
#[derive(Default)]
struct Waits {
    times: SubmitTimes,
    /// The submit that it waited for last, and when it began to.
    latest: Option<(SubmitId, Instant)>,
    busy_queues: usize,
    last_poll: Option<Instant>,
}

impl Waits {
    /// Gives the time at which the wait for this submit began.
    fn begin(&mut self, submit_id: SubmitId) -> Instant {
        let earlier = self.latest.filter(|&(latest, _)| latest == submit_id);
        self.latest.insert(earlier.unwrap_or((submit_id, Instant::now()))).1
    }
}

impl Session {
    pub(super) fn work(&self) {
        let mut waits = Waits::default();
        loop {
            if let Some(signal) = signals::interruption() {
                self.finish();
                signals::die_of(signal);
            }
            self.catch_up();
            // A submit that has only just been made has nothing to collect yet.
            if !self.wait_for_submit(&mut waits) && !self.sleep(&mut waits) {
                self.wait_for_submit(&mut waits);
            }
        }
    }

    /// Whether a signal or a trigger has come, or capture has to stop.
    fn is_needed(&self) -> bool {
        signals::interruption().is_some()
            || self.triggers.has_fired()
            || self.stopped.load(Ordering::Relaxed)
    }

    fn tick(&self) -> Duration {
        if self.config.triggers.keys.is_empty() { TICK } else { KEY_TICK }
    }

    /// Waits for a new submit or the next tick. Says whether the thread [is needed](Self::is_needed).
    fn sleep(&self, waits: &mut Waits) -> bool {
        thread::park_timeout(if waits.busy_queues > 0 { OTHER_QUEUES_TICK } else { self.tick() });
        self.poll_triggers_if_due(waits);
        self.is_needed()
    }

    /// Waits until the oldest submit has finished or is overdue. Says whether there was one.
    fn wait_for_submit(&self, waits: &mut Waits) -> bool {
        let tick = if self.config.triggers.keys.is_empty() { SUBMIT_TICK } else { KEY_TICK };
        let waiting = self.fence_wait.lock();
        let (fence, busy_queues) = self.with_state(|state| {
            let collectors = if state.sink.is_some() { &state.collectors[..] } else { &[] };
            let fence = collectors.iter().find_map(|it| AwaitedFence::oldest(&it.shared));
            (fence, collectors.iter().map(Collector::busy_queues).sum::<usize>())
        });
        waits.busy_queues = busy_queues;
        let Some(fence) = fence else { return false };
        let since = waits.begin(fence.submit_id);
        let until_overdue = waits.times.patience().saturating_sub(since.elapsed());
        let limit =
            if busy_queues > 1 { OTHER_QUEUES_TICK } else { until_overdue.max(OVERDUE_TICK) };
        let deadline = Instant::now() + limit;
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            if !fence.times_out(left.min(tick)) {
                waits.times.note(since.elapsed());
                break;
            }
            self.poll_triggers_if_due(waits);
            if left <= tick || self.is_needed() {
                break;
            }
        }
        drop(fence);
        MutexGuard::unlock_fair(waiting);
        self.poll_triggers_if_due(waits);
        true
    }

    fn poll_triggers_if_due(&self, waits: &mut Waits) {
        if waits.last_poll.is_none_or(|last| last.elapsed() >= self.tick() / 2) {
            waits.last_poll = Some(Instant::now());
            self.guarded(|| self.triggers.poll(true, || self.frames.lock().next_whole()));
        }
    }
}
