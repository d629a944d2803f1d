//! The sizes that the driver has given records, for those whose size is not written.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::identities::CommandIndex;
use crate::record::{Input, Operation};

const REMEMBERED_KINDS: usize = 1 << 16;

/// What the size of an object mostly depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Likeness {
    operation: Operation,
    flags: u32,
    /// Triangles and vertices, or references.
    counts: [u32; 2],
}

impl Likeness {
    pub fn new(input: &Input, counts: [u32; 2]) -> Self {
        Self { operation: input.operation, flags: input.flags, counts }
    }
}

#[derive(Default)]
pub struct LikeRecords {
    /// The least, since a driver may compress some objects better than others.
    least_sizes: HashMap<Likeness, (u32, CommandIndex), RandomState>,
    operations: Vec<Operation>,
}

impl LikeRecords {
    pub fn learn(&mut self, likeness: Likeness, size: u32, command: CommandIndex) {
        if size == 0 {
            return;
        }
        if let Some(least) = self.least_sizes.get_mut(&likeness) {
            *least = (*least).min((size, command));
            return;
        }
        if self.least_sizes.len() < REMEMBERED_KINDS {
            self.least_sizes.insert(likeness, (size, command));
        }
        if !self.operations.contains(&likeness.operation) {
            self.operations.push(likeness.operation);
        }
    }

    /// With the command that had it.
    pub fn least_size(&self, likeness: Likeness) -> Option<(u32, CommandIndex)> {
        self.least_sizes.get(&likeness).copied()
    }

    /// Whether any record of the operation has been given a size.
    pub fn has_any(&self, input: &Input) -> bool {
        self.operations.contains(&input.operation)
    }
}
