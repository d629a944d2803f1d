//! The triangles of an object or of a frame, with all that they are made from looked up.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::decode::{Cluster, Mesh};
use crate::identities::{ClusterId, Frame, ObjectId};
use crate::operations::Content;
use crate::vk::{IDENTITY, ObjectKind, Position, Transform};

pub use super::linked_record::{LinkedHistory, LinkedRecord};
#[doc(hidden)]
pub use super::linked_record::{LinkedHistory as Makers, LinkedRecord as Maker};

impl LinkedRecord {
    fn piece(
        &self,
        id: Option<ClusterId>,
        positions: Vec<Position>,
        triangles: impl Iterator<Item = Triangle>,
    ) -> Piece {
        let is_finite = |corner: &u32| positions[*corner as usize].iter().all(|it| it.is_finite());
        Piece {
            made_by: self.id(),
            frame: self.command.header.frame,
            size: self.command.sizes.get(self.position).copied(),
            limit: self.bounds_limit(),
            id,
            triangles: triangles.filter(|it| it.corners.iter().all(is_finite)).collect(),
            positions,
        }
    }

    fn pieces(&self) -> Vec<Piece> {
        match self.record().input.content() {
            Content::Cluster | Content::Template | Content::Instantiation => {
                Vec::from_iter(self.cluster().map(|cluster| self.cluster_piece(cluster)))
            }
            Content::ClusterReferences => {
                self.named.iter().flatten().flat_map(|cluster| cluster.pieces()).collect()
            }
            Content::Meshes(_) => self.mesh_pieces(),
            Content::Instances | Content::Micromaps | Content::Duplicate | Content::Nothing => {
                Vec::new()
            }
        }
    }

    fn cluster_piece(&self, cluster: Cluster) -> Piece {
        let Cluster { id, positions, corners, geometry } = cluster;
        let triangles = (0..).zip(corners).zip(geometry).map(|((number, corners), geometry)| {
            Triangle { corners: corners.map(u32::from), number, geometry: geometry.index }
        });
        self.piece(Some(id), positions, triangles)
    }

    fn mesh_pieces(&self) -> Vec<Piece> {
        let mesh = |(geometry, mesh): (u32, Mesh)| {
            let triangle = |number: u32| Triangle {
                corners: [0, 1, 2].map(|it| 3 * number + it),
                number,
                geometry,
            };
            let triangles = (0..mesh.triangles.len() as u32).map(triangle);
            self.piece(None, mesh.triangles.into_flattened(), triangles)
        };
        (0..).zip(self.record().meshes().unwrap_or_default()).map(mesh).collect()
    }
}

pub struct Triangle {
    /// Positions in its piece's `positions`.
    pub corners: [u32; 3],
    /// Its place in its cluster or geometry.
    pub number: u32,
    pub geometry: u32,
}

/// A CLAS, or one geometry of an ordinary BLAS.
pub struct Piece {
    pub made_by: ObjectId,
    pub frame: Frame,
    pub id: Option<ClusterId>,
    pub size: Option<u32>,
    pub limit: Option<[f32; 6]>,
    pub positions: Vec<Position>,
    /// Without those that have a coordinate which is not finite.
    pub triangles: Vec<Triangle>,
}

impl Piece {
    /// A colour, in sRGB, that sets a cluster apart from its neighbours and stays from frame to frame.
    pub fn colour(&self) -> [u8; 3] {
        distinct_colour(self.id.map_or(self.made_by.record.0, |id| id.0))
    }
}

/// Colours for numbers, such that near numbers look different.
pub fn distinct_colour(number: u32) -> [u8; 3] {
    let [red, green, blue, ..] = xxhash_rust::xxh3::xxh3_64(&number.to_le_bytes()).to_le_bytes();
    [red, green, blue].map(|channel| 70 + (u32::from(channel) * 170 / 255) as u8)
}

/// A BLAS, or a CLAS on its own.
pub struct Solid {
    pub made_by: ObjectId,
    pub labels: Vec<String>,
    pub pieces: Vec<Piece>,
}

pub struct Placement {
    /// A position in the model's `solids`.
    pub solid: usize,
    pub transform: Transform,
    /// Its number in its TLAS.
    pub instance: Option<u32>,
}

#[derive(Default)]
pub struct Model {
    pub solids: Vec<Solid>,
    pub placements: Vec<Placement>,
}

impl Model {
    pub fn of_records(records: impl IntoIterator<Item = Arc<LinkedRecord>>) -> Self {
        let mut model = Self::default();
        let mut solids = HashMap::new();
        let mut place = |linked: &LinkedRecord, transform: Transform, instance: Option<u32>| {
            let solid = *solids.entry(linked.id()).or_insert_with(|| {
                let mut pieces = linked.pieces();
                pieces.retain(|piece| !piece.triangles.is_empty());
                let labels = linked.command.header.labels.clone();
                model.solids.push(Solid { made_by: linked.id(), labels, pieces });
                model.solids.len() - 1
            });
            if !model.solids[solid].pieces.is_empty()
                && transform.as_flattened().iter().all(|it| it.is_finite())
            {
                model.placements.push(Placement { solid, transform, instance });
            }
        };
        for linked in records.into_iter().filter_map(LinkedRecord::original) {
            if !linked.record().has_instances() {
                place(&linked, IDENTITY, None);
            }
            for ((number, instance), named) in
                (0..).zip(linked.record().instances()).zip(&linked.named)
            {
                if let Some(named) = named {
                    place(named, instance.transform(), Some(number));
                }
            }
        }
        model
    }

    /// The scene of a frame with these records: its TLAS, or if they show nothing its BLAS, or else its
    /// CLAS. Of those that go to one address, the last counts.
    pub fn of_frame(records: &[Arc<LinkedRecord>]) -> Self {
        let of_kind = |kind: ObjectKind| {
            let builds = records.iter().filter(|it| {
                let input = it.record().input;
                input.placed_kind() == Some(kind) && !input.operation.duplicates()
            });
            let key =
                |it: &LinkedRecord| it.command.addresses.get(it.position).copied().ok_or(it.id());
            let last: BTreeMap<_, _> = builds.map(|it| (key(it), Arc::clone(it))).collect();
            let mut last: Vec<_> = last.into_values().collect();
            last.sort_by_key(|it| it.id());
            Self::of_records(last)
        };
        let kinds = [ObjectKind::TopLevel, ObjectKind::BottomLevel, ObjectKind::Cluster];
        kinds
            .into_iter()
            .map(of_kind)
            .find(|model| !model.placements.is_empty())
            .unwrap_or_default()
    }
}
