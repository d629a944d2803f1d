//! What the checker remembers of a device between commands.

mod build_shape;
mod calls;
mod known;
mod lifetimes;
mod like_records;
mod memory;
mod milestones;
mod ray_tracing;
mod record_facts;
mod size_queries;

pub use build_shape::{BuildShape, GeometryShape};
pub use calls::{Region, Role};
pub use known::{KnownState, LearntState};
pub use like_records::Likeness;
pub use memory::BufferLocation;
pub use milestones::{End, Milestones, Spoiler};
pub use ray_tracing::ALLOW_CLUSTERS;
pub use record_facts::{
    CheckedRecord, ClusterCounts, Lifetime, RecordFacts, TemplateFacts, TopLevelFacts,
};
pub use size_queries::RequiredSizes;
