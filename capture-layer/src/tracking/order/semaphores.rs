//! What each semaphore's signals stand for.

use std::collections::VecDeque;

use ash::vk;
use cluster::context::NarrowSignal;
use foldhash::HashMap;

use super::progress::Progress;

/// A wait for a value before these counts as one for the oldest of them.
const REMEMBERED_SIGNALS: usize = 256;

/// The value counts only for a timeline semaphore.
#[derive(Clone, Copy)]
pub struct SemaphoreValue {
    pub semaphore: vk::Semaphore,
    pub value: u64,
}

/// What has happened once a semaphore is signalled.
#[derive(Clone, Default)]
pub struct Signal {
    pub progress: Progress,
    /// Only a queue that waits for this very signal learns of it. That can hide a race, but never invents one.
    pub narrow: Option<NarrowSignal>,
}

#[derive(Default)]
pub struct Semaphores {
    /// The signal that each has not been waited for yet.
    binary: HashMap<vk::Semaphore, Signal>,
    /// By ascending value.
    timelines: HashMap<vk::Semaphore, VecDeque<(u64, Signal)>>,
}

fn first_reaching(signals: &VecDeque<(u64, Signal)>, value: u64) -> Option<&Signal> {
    Some(&signals.get(signals.partition_point(|(signalled, _)| *signalled < value))?.1)
}

impl Semaphores {
    pub fn add_timeline(&mut self, initial: SemaphoreValue) {
        self.timelines.insert(initial.semaphore, [(initial.value, Signal::default())].into());
    }

    pub fn remove(&mut self, semaphore: vk::Semaphore) {
        self.binary.remove(&semaphore);
        self.timelines.remove(&semaphore);
    }

    pub fn signal(&mut self, reached: SemaphoreValue, signal: Signal) {
        let Some(signals) = self.timelines.get_mut(&reached.semaphore) else {
            self.binary.insert(reached.semaphore, signal);
            return;
        };
        let position = signals.partition_point(|(value, _)| *value < reached.value);
        signals.insert(position, (reached.value, signal));
        if signals.len() > REMEMBERED_SIGNALS {
            signals.pop_front();
        }
    }

    /// What has happened once this wait is over. `None` for a binary semaphore that was signalled outside
    /// the program's submits, as by the swapchain.
    pub fn wait(&mut self, wait: SemaphoreValue) -> Option<Signal> {
        let mut signal = match self.timelines.get(&wait.semaphore) {
            None => self.binary.remove(&wait.semaphore)?,
            Some(signals) => first_reaching(signals, wait.value).cloned().unwrap_or_else(|| {
                let mut unknown = Signal::default();
                unknown.progress.add_awaited(wait.semaphore, wait.value);
                unknown
            }),
        };
        self.resolve(&mut signal.progress);
        Some(signal)
    }

    /// Replaces the awaited values whose signals have been submitted by now.
    pub fn resolve(&self, progress: &mut Progress) {
        let mut open: Vec<_> = std::mem::take(&mut progress.awaited).into_iter().collect();
        // A program that deadlocks has a cycle here.
        let mut seen = Vec::new();
        while let Some((semaphore, value)) = open.pop() {
            let Some(signals) = self.timelines.get(&semaphore) else { continue };
            if seen.contains(&(semaphore, value)) {
                continue;
            }
            seen.push((semaphore, value));
            match first_reaching(signals, value) {
                Some(signal) => {
                    let mut signal = signal.progress.clone();
                    open.extend(std::mem::take(&mut signal.awaited));
                    progress.add(&signal);
                }
                None => progress.add_awaited(semaphore, value),
            }
        }
    }
}
