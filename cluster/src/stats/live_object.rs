//! One object at one address, with its figures.

use std::sync::Arc;

use super::measures::ratio;
use super::{Figure, Measures};
use crate::identities::{Address, ClusterId, DeviceId, ObjectId};
use crate::objects::model::LinkedRecord;
use crate::vk::ObjectKind;

/// A move that leaves its source intact makes a second one with the same `id`.
#[non_exhaustive]
pub struct LiveObject {
    pub id: ObjectId,
    pub kind: ObjectKind,
    pub device: DeviceId,
    pub address: Address,
    pub size: Option<u32>,
    /// The record that built it.
    pub record: Arc<LinkedRecord>,
    /// The live objects that it names, as positions in [`Stats::objects`](super::Stats::objects).
    pub parts: Vec<usize>,
    /// How often it is among the `parts` of others.
    pub references: u32,
    pub age: u64,
    pub unchanged_frames: u32,
    pub(super) measures: Arc<Measures>,
}

impl LiveObject {
    pub fn cluster_id(&self) -> Option<ClusterId> {
        self.measures.cluster_id()
    }

    /// Whether no live object names it. Only shaders name a TLAS, so that is never unreferenced.
    pub fn is_unreferenced(&self) -> bool {
        self.references == 0 && self.kind != ObjectKind::TopLevel
    }

    /// Whether the latest frame built it from the same input as the frame before.
    pub fn is_rebuilt_unchanged(&self) -> bool {
        self.age == 0 && self.unchanged_frames > 0
    }

    /// Absent if its kind has no such figure, or the trace lacks what that takes.
    pub fn value(&self, figure: Figure) -> Option<f64> {
        match figure {
            _ if !figure.kinds().contains(&self.kind) => None,
            Figure::Size => self.size.map(f64::from),
            Figure::BytesPerTriangle => {
                ratio(self.size?.into(), self.measures.value(Figure::Triangles)?)
            }
            Figure::References => Some(self.references.into()),
            Figure::Age => Some(self.age as f64),
            Figure::UnchangedFrames => Some(self.unchanged_frames.into()),
            _ => self.measures.value(figure),
        }
    }
}
