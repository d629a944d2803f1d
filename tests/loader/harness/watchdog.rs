//! Keeps a failure from hanging the tests, without a time limit that a busy machine could reach.
//!
//! A wait ends as a hang only if the tests' programs have long had nothing to do, or one of them
//! has used far more CPU time than any test needs. Time spent waiting for a CPU counts as neither.

use std::collections::HashMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::processes::{self, signal};

#[derive(Clone, Copy)]
struct Limits {
    between_looks: Duration,
    /// How many looks may find every thread of every program asleep.
    idle_looks: u32,
    cpu_time: Duration,
}

const LIMITS: Limits = Limits {
    between_looks: Duration::from_secs(1),
    idle_looks: 120,
    cpu_time: Duration::from_secs(600),
};

/// Watches the programs that one process has started, during one wait.
struct HangDetector {
    ancestor: i32,
    limits: Limits,
    idle_looks: u32,
    cpu_time_at_first_look: HashMap<i32, Duration>,
}

impl HangDetector {
    fn new(ancestor: u32, limits: Limits) -> Self {
        let ancestor = ancestor.cast_signed();
        Self { ancestor, limits, idle_looks: 0, cpu_time_at_first_look: HashMap::new() }
    }

    /// Gives the reason if the wait is now a hang.
    fn look(&mut self) -> Option<&'static str> {
        let programs = processes::started_by(self.ancestor);
        for program in &programs {
            let first = *self.cpu_time_at_first_look.entry(program.id).or_insert(program.cpu_time);
            if program.cpu_time.saturating_sub(first) > self.limits.cpu_time {
                return Some("a program seems to be in an endless loop");
            }
        }
        // The count never goes back, since a program that hangs may still wake up to poll.
        if !programs.iter().any(|program| program.has_active_thread()) {
            self.idle_looks += 1;
        }
        (self.idle_looks > self.limits.idle_looks).then_some("every program is asleep")
    }
}

/// Runs something that blocks on a program. If that hangs, kills its process group and panics.
#[track_caller]
pub fn wait_on<T>(group: i32, wait: impl FnOnce() -> T) -> T {
    let (finished, watch) = mpsc::channel::<()>();
    let watchdog = thread::spawn(move || {
        let mut detector = HangDetector::new(std::process::id(), LIMITS);
        while watch.recv_timeout(LIMITS.between_looks) == Err(RecvTimeoutError::Timeout) {
            if let Some(reason) = detector.look() {
                signal(-group, libc::SIGKILL);
                return Some(reason);
            }
        }
        None
    });
    let result = wait();
    drop(finished);
    if let Some(reason) = watchdog.join().unwrap() {
        panic!("the watchdog killed a program that hung: {reason}");
    }
    result
}

/// Waits for something that a running program has to bring about.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let mut detector = HangDetector::new(std::process::id(), LIMITS);
    let mut last_look = Instant::now();
    while !holds() {
        if last_look.elapsed() >= LIMITS.between_looks {
            last_look = Instant::now();
            if let Some(reason) = detector.look() {
                panic!("what the test waits for never happened: {reason}");
            }
        }
        thread::sleep(Duration::from_millis(20));
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::CommandExt;
    use std::process::Command;

    use super::*;

    /// Why the detector gives up on a shell script, which runs under a shell of its own.
    fn hang_of(script: &str, idle_looks: u32, cpu_time: Duration) -> &'static str {
        let mut shell = Command::new("sh");
        shell.args(["-c", "sh -c \"$0\"; true", script]).process_group(0);
        let mut shell = shell.spawn().unwrap();
        let mut detector = HangDetector::new(shell.id(), Limits { idle_looks, cpu_time, ..LIMITS });
        eventually(|| !processes::started_by(detector.ancestor).is_empty());
        let mut reason = None;
        eventually(|| {
            reason = detector.look();
            reason.is_some()
        });
        signal(-detector.ancestor, libc::SIGKILL);
        shell.wait().unwrap();
        reason.unwrap()
    }

    #[test]
    fn a_program_that_sleeps_or_spins_is_found_and_working_is_not_taken_for_sleep() {
        assert!(hang_of("exec sleep 100000", 3, LIMITS.cpu_time).contains("asleep"));
        // Half a second of CPU time lasts for many more than three looks.
        let spinning = hang_of("while :; do :; done", 3, Duration::from_millis(500));
        assert!(spinning.contains("endless loop"), "{spinning}");
    }
}
