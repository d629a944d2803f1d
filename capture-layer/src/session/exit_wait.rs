//! How long an exiting thread waits for the trace to be finished.
//!
//! It waits as long as writing takes: a slow disk, a slow pipe or a busy machine must not cost the
//! trace. It gives up only where the work may never end.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::Duration;

const POLL: Duration = Duration::from_millis(2);
/// 30 seconds of polls.
const POLLS_WHILE_BLOCKED: u32 = 15_000;

static DRIVER_CALLS: AtomicU32 = AtomicU32::new(0);

thread_local! {
    /// It has no destructor, so an exit handler can still read it.
    #[allow(clippy::missing_const_for_thread_local, reason = "clippy misreads it for Windows")]
    static MAY_HOLD_LOCKS: Cell<bool> = const { Cell::new(false) };
}

/// Runs work that takes the layer's locks. A program's crash or signal handler can call `exit` in the
/// middle of it, and those locks are then never released.
pub fn holding_locks<T>(work: impl FnOnce() -> T) -> T {
    let before = MAY_HOLD_LOCKS.replace(true);
    let result = work();
    MAY_HOLD_LOCKS.set(before);
    result
}

/// Runs a call that the driver of a hung GPU may never return from.
pub fn calling_driver<T>(call: impl FnOnce() -> T) -> T {
    DRIVER_CALLS.fetch_add(1, Ordering::Relaxed);
    let result = call();
    DRIVER_CALLS.fetch_sub(1, Ordering::Relaxed);
    result
}

/// Runs `finish` on a new thread and waits for it. The exiting thread cannot do the work itself: its
/// thread-local values are destroyed before exit handlers run, and using one then panics.
pub fn finish_on_new_thread(finish: impl Fn() + Copy + Send + 'static) {
    let Ok(finishing) = thread::Builder::new().name("clastrace-exit".to_owned()).spawn(finish)
    else {
        if !MAY_HOLD_LOCKS.get() {
            finish();
        }
        return;
    };
    let mut blocked_polls = 0;
    while !finishing.is_finished() && blocked_polls < POLLS_WHILE_BLOCKED {
        let may_be_blocked = MAY_HOLD_LOCKS.get() || DRIVER_CALLS.load(Ordering::Relaxed) > 0;
        blocked_polls = if may_be_blocked { blocked_polls + 1 } else { 0 };
        thread::sleep(POLL);
    }
}
