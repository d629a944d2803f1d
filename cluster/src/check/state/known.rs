//! All that a command is checked against.

use super::calls::Call;
use super::lifetimes::ObjectLifetimes;
use super::like_records::LikeRecords;
use super::memory::Memory;
use super::ray_tracing::RayTracing;
use super::size_queries::SizeQueries;
use crate::trace::Device;

/// What is known of one device as the trace goes on.
#[derive(Default)]
pub struct KnownState {
    pub device: Device,
    pub memory: Memory,
    pub queries: SizeQueries,
    pub lifetimes: ObjectLifetimes,
}

/// What the checks of one command note for those of later ones.
#[derive(Default)]
pub struct LearntState {
    pub ray_tracing: RayTracing,
    pub like_records: LikeRecords,
    pub call: Call,
    /// The widths of the clusters that have been named as oversized.
    pub oversized: Vec<f32>,
}
