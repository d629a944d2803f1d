//! The part of a device's state that the queues' threads use.

use std::sync::Arc;

use cluster::Event;
use gpu::Gpu;
use gpu::layer::AddressSpace;
use parking_lot::Mutex;

use crate::builds::top_level::builder::TopLevelBuilder;
use crate::builds::top_level::structures::Structures;
use crate::driver::config::Driver;
use crate::hits::directory::LazyDirectory;

/// What the queues' threads share with the hooks.
pub struct SharedState {
    pub gpu: Arc<Gpu>,
    /// Locked before `structures`, where both are.
    pub space: Mutex<AddressSpace>,
    pub structures: Mutex<Structures>,
    pub directory: LazyDirectory,
    pub driver: Driver,
}

impl SharedState {
    pub fn change_space(&self, change: impl FnOnce(&mut AddressSpace)) {
        let mut space = self.space.lock();
        change(&mut space);
        for event in space.take_events() {
            if let Event::Released { range, .. } = event {
                self.structures.lock().note_gone(range);
            }
        }
    }

    pub fn top_level_builder(&self) -> TopLevelBuilder<'_> {
        let Self { gpu, structures, directory, driver, .. } = self;
        TopLevelBuilder { gpu, structures, directory, driver }
    }
}
