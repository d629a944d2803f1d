//! How far each queue has got at some point, such as a signal.

use std::collections::BTreeMap;

use ash::vk;
use cluster::context::{BatchNumber, FinishedBatch, QueueId};

/// A vector clock over the queues of a device.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Progress {
    finished: BTreeMap<QueueId, BatchNumber>,
    /// Timeline values that have been reached too, but whose signals had not been submitted when they
    /// were waited for.
    pub awaited: BTreeMap<vk::Semaphore, u64>,
}

impl Progress {
    pub fn add_batch(&mut self, queue: QueueId, batch: BatchNumber) {
        let known = self.finished.entry(queue).or_default();
        *known = batch.max(*known);
    }

    pub fn add_awaited(&mut self, semaphore: vk::Semaphore, value: u64) {
        let known = self.awaited.entry(semaphore).or_default();
        *known = value.max(*known);
    }

    pub fn add(&mut self, other: &Self) {
        for (&queue, &batch) in &other.finished {
            self.add_batch(queue, batch);
        }
        for (&semaphore, &value) in &other.awaited {
            self.add_awaited(semaphore, value);
        }
    }

    pub fn batches(&self) -> Vec<FinishedBatch> {
        self.finished.iter().map(|(&queue, &batch)| FinishedBatch::new(queue, batch)).collect()
    }
}
