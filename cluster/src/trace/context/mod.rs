//! What a trace knows of a command beside the [`Command`](crate::Command) itself: how it was
//! synchronised, and what the driver says that it needs.
//!
//! All of it can be absent. Traces of format 1 have none, and carried commands have none.

mod builds;
mod queues;
mod stages;

use serde::{Deserialize, Serialize};

pub use self::builds::{BuildContext, StructureLimits};
pub use self::queues::{Barrier, FinishedBatch, NarrowSignal, QueueContext, Scope, Step};
use crate::identities::RecordIndex;
pub use crate::identities::{BatchNumber, EventHandle, QueueId, QueuePosition};
use crate::vk::host::BuildSizes;
pub use crate::vk::{Accesses, Stages};

/// The context of one execution of a command.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CommandContext {
    pub queue: Option<QueueContext>,
    /// For a cluster command, the driver's answer to a size query with the command's own input.
    pub required: Option<BuildSizes>,
    /// For a command of the scene, one for each record that the program gave, by [`RecordIndex`].
    pub builds: Vec<BuildContext>,
    /// For a build of ordinary BLAS or of a TLAS.
    pub limits: Option<StructureLimits>,
}

impl CommandContext {
    /// The context of a command of which nothing more is known.
    pub const NONE: &Self = &Self { queue: None, required: None, builds: Vec::new(), limits: None };

    pub fn build(&self, record: RecordIndex) -> Option<&BuildContext> {
        self.builds.get(record.position())
    }
}
