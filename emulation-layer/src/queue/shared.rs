//! The part of a device's state that the queues' threads use.

use std::sync::Arc;

use cluster::{AddressRange, Event};
use gpu::Gpu;
use gpu::layer::AddressSpace;
use parking_lot::Mutex;

use crate::builds::partitioned::placed::PlacedStructures;
use crate::builds::top_level::builder::TopLevelBuilder;
use crate::builds::top_level::structures::Structures;
use crate::driver::config::Driver;
use crate::hits::directory::LazyDirectory;

/// What the queues' threads share with the hooks.
pub struct SharedState {
    pub gpu: Arc<Gpu>,
    /// This and the next two are locked in this order.
    pub space: Mutex<AddressSpace>,
    pub partitioned: Mutex<PlacedStructures>,
    pub structures: Mutex<Structures>,
    pub directory: LazyDirectory,
    pub driver: Driver,
}

impl SharedState {
    pub fn change_space(&self, change: impl FnOnce(&mut AddressSpace)) {
        let mut space = self.space.lock();
        change(&mut space);
        let mut released = Vec::new();
        let mut has_lost_buffers = false;
        for event in space.take_events() {
            has_lost_buffers |= matches!(event, Event::BufferDestroyed { .. });
            if let Event::Released { range, .. } = event {
                released.push(range);
            }
        }
        self.note_gone(released);
        if has_lost_buffers {
            self.partitioned.lock().drop_orphans(&space, &mut self.structures.lock());
        }
    }

    /// The memory of these ranges has been freed, or holds something else now.
    pub fn note_gone(&self, ranges: Vec<AddressRange>) {
        let mut partitioned = self.partitioned.lock();
        let mut structures = self.structures.lock();
        for range in ranges {
            partitioned.note_gone(range);
            structures.note_gone(range);
        }
    }

    pub fn top_level_builder(&self) -> TopLevelBuilder<'_> {
        let Self { gpu, structures, directory, driver, .. } = self;
        TopLevelBuilder { gpu, structures, directory, driver }
    }
}
