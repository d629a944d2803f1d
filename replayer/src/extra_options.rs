//! The choices that [`replay_with`](crate::replay_with) takes beside its [`Options`](crate::Options).

use crate::report::Watcher;

/// Where the native back end puts objects and scratch memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayoutChoice {
    /// Kept if the device's sizes and alignments allow it, and otherwise relocated.
    #[default]
    Auto,
    /// In buffers like the program's, at the captured offsets.
    Kept,
    /// In new memory for each command.
    Relocated,
}

/// Start from the default, and set fields.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct ExtraOptions {
    pub layout: LayoutChoice,
    /// The most rays that verification casts, spread evenly over the replay.
    pub ray_budget: Option<u64>,
    pub watcher: Option<Watcher>,
}
