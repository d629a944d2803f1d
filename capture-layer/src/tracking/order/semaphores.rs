//! What each semaphore's signals stand for.

use std::collections::VecDeque;

use ash::vk;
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

#[derive(Default)]
pub struct Semaphores {
    /// The signal that each has not been waited for yet.
    binary: HashMap<vk::Semaphore, Progress>,
    /// By ascending value.
    timelines: HashMap<vk::Semaphore, VecDeque<(u64, Progress)>>,
}

impl Semaphores {
    pub fn add_timeline(&mut self, initial: SemaphoreValue) {
        self.timelines.insert(initial.semaphore, [(initial.value, Progress::default())].into());
    }

    pub fn remove(&mut self, semaphore: vk::Semaphore) {
        self.binary.remove(&semaphore);
        self.timelines.remove(&semaphore);
    }

    pub fn signal(&mut self, signal: SemaphoreValue, progress: Progress) {
        let Some(signals) = self.timelines.get_mut(&signal.semaphore) else {
            self.binary.insert(signal.semaphore, progress);
            return;
        };
        let position = signals.partition_point(|(value, _)| *value < signal.value);
        signals.insert(position, (signal.value, progress));
        if signals.len() > REMEMBERED_SIGNALS {
            signals.pop_front();
        }
    }

    /// What has happened once this wait is over. `None` for a binary semaphore that was signalled outside
    /// the program's submits, as by the swapchain.
    pub fn wait(&mut self, wait: SemaphoreValue) -> Option<Progress> {
        if !self.timelines.contains_key(&wait.semaphore) {
            let mut progress = self.binary.remove(&wait.semaphore)?;
            self.resolve(&mut progress);
            return Some(progress);
        }
        let mut progress = Progress::default();
        progress.add_awaited(wait.semaphore, wait.value);
        self.resolve(&mut progress);
        Some(progress)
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
            match signals.get(signals.partition_point(|(signalled, _)| *signalled < value)) {
                Some((_, signal)) => {
                    let mut signal = signal.clone();
                    open.extend(std::mem::take(&mut signal.awaited));
                    progress.add(&signal);
                }
                None => progress.add_awaited(semaphore, value),
            }
        }
    }
}
