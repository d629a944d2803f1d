//! The state that a program has set in a command buffer, kept as calls that can be made again.

use std::collections::HashMap;

use ash::vk;

use super::commands::Command;
use super::deep_copy::DeepCopies;

/// Which piece of state a call sets. A later call with the same key makes an earlier one pointless.
pub type Key = (Command, [u64; 5]);

struct Call {
    order: u64,
    make: Box<dyn Fn(vk::CommandBuffer)>,
    _copies: DeepCopies,
}

// SAFETY: the pointers in a call lead only into its own copies, which nothing changes.
unsafe impl Send for Call {}
// SAFETY: as for `Send`.
unsafe impl Sync for Call {}

#[derive(Default)]
pub struct StateLog {
    calls: HashMap<Key, Call>,
    made: u64,
}

impl StateLog {
    /// `make` makes the call in a given part, and its pointers lead into `copies`.
    pub fn keep(
        &mut self,
        key: Key,
        copies: DeepCopies,
        make: impl Fn(vk::CommandBuffer) + 'static,
    ) {
        self.made += 1;
        self.calls.insert(key, Call { order: self.made, make: Box::new(make), _copies: copies });
    }

    pub fn replay(&self, part: vk::CommandBuffer) {
        let mut calls: Vec<_> = self.calls.values().collect();
        calls.sort_unstable_by_key(|call| call.order);
        for call in calls {
            (call.make)(part);
        }
    }
}
