//! Keeps the submits of a queue in the order in which the layer notes them.
//!
//! With `VK_KHR_internally_synchronized_queues`, several threads may submit to one queue at once. A submit
//! that overtook another between the layer and the driver would make a gap of the other's commands.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use gpu::layer::NewDevice;
use parking_lot::Mutex;

pub struct QueueLocks {
    /// On any other device the program has to lock each queue itself.
    are_needed: bool,
    locks: Mutex<HashMap<vk::Queue, Arc<Mutex<()>>>>,
}

impl QueueLocks {
    pub fn new(device: &NewDevice<'_>) -> Self {
        Self { are_needed: device.has_internally_synchronized_queues(), locks: Mutex::default() }
    }

    pub fn holding<T>(&self, queue: vk::Queue, submit: impl FnOnce() -> T) -> T {
        if !self.are_needed {
            return submit();
        }
        let lock = Arc::clone(self.locks.lock().entry(queue).or_default());
        let _held = lock.lock();
        submit()
    }
}
