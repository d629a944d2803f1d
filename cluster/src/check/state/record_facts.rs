//! What the checker keeps with each live object.

use std::cell::Cell;
use std::rc::Rc;

use super::{BuildShape, End, Milestones};
use crate::check::Finding;
use crate::identities::AddressRange;
use crate::vk::host::TriangleLimits;

/// An object's time at one address.
pub struct Lifetime {
    pub facts: RecordFacts,
    pub milestones: Cell<Milestones>,
    /// The bytes that it is known to take.
    pub range: AddressRange,
    pub flaw: Option<Rc<Finding>>,
}

/// What the checks of a record leave for its object.
#[derive(Default)]
pub struct CheckedRecord {
    pub facts: RecordFacts,
    /// The gravest finding on the record, on its command, or on what it is made from.
    pub flaw: Option<Rc<Finding>>,
}

/// What later checks need of the record that made an object.
#[derive(Clone, Default)]
pub enum RecordFacts {
    #[default]
    Plain,
    Template(Rc<TemplateFacts>),
    /// The CLAS of a BLAS.
    Clusters(Rc<[Rc<Lifetime>]>),
    /// The micromap array of a CLAS.
    WithMicromaps(Rc<Lifetime>),
    /// An ordinary BLAS.
    Meshes(Rc<BuildShape>),
    TopLevel(Rc<TopLevelFacts>),
    Micromaps {
        count: u32,
        allows_compaction: bool,
    },
}

pub struct TopLevelFacts {
    pub shape: Rc<BuildShape>,
    /// Each once, without those that were already stale when the TLAS was built.
    pub bottom_levels: Vec<Rc<Lifetime>>,
    pub has_clusters: bool,
}

impl RecordFacts {
    /// For an ordinary BLAS or a TLAS.
    pub fn shape(&self) -> Option<&Rc<BuildShape>> {
        match self {
            Self::Meshes(shape) => Some(shape),
            Self::TopLevel(facts) => Some(&facts.shape),
            _ => None,
        }
    }

    /// The BLAS of a TLAS, or the CLAS of a BLAS.
    pub fn parts(&self) -> &[Rc<Lifetime>] {
        match self {
            Self::Clusters(clusters) => clusters,
            Self::TopLevel(facts) => &facts.bottom_levels,
            _ => &[],
        }
    }
}

/// What an instantiation is held against.
pub struct TemplateFacts {
    pub counts: ClusterCounts,
    pub limits: TriangleLimits,
    pub had_vertices: bool,
    pub bounds: Option<[f32; 6]>,
    pub micromaps: Option<Rc<Lifetime>>,
}

/// How much one cluster has of all that the host declares limits for.
#[derive(Clone, Copy, Default)]
pub struct ClusterCounts {
    pub triangles: u32,
    /// As the record says, and as its indices have it.
    pub declared_vertices: u32,
    pub vertices: u32,
    pub geometries: u32,
    pub lowest_geometry: u32,
    pub highest_geometry: u32,
}

impl Lifetime {
    /// For a BLAS, the CLAS that has fared worst since the BLAS was built, if any has moved or ended.
    pub fn stale_cluster(&self) -> Option<Milestones> {
        let RecordFacts::Clusters(clusters) = &self.facts else { return None };
        let milestones =
            clusters.iter().map(|it| it.freed_micromaps().unwrap_or(it.milestones.get()));
        milestones.filter(Milestones::has_moved_or_ended).min_by_key(|it| !it.has_ended())
    }

    fn freed_micromaps(&self) -> Option<Milestones> {
        let RecordFacts::WithMicromaps(micromaps) = &self.facts else { return None };
        Some(micromaps.milestones.get()).filter(|it| matches!(it.end, Some(End::Freed { .. })))
    }
}
