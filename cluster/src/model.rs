//! The triangles of an object or of a frame, with all that they are made from looked up.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::scene::{IDENTITY, Transform};
use crate::{
    Cluster, ClusterId, Command, Frame, History, ObjectId, ObjectKind, Operation, Position, Record,
    Template,
};

/// A history in which each object leads to the record that made it, where the reader wanted that.
pub type Makers = History<Option<Arc<Maker>>>;

/// A record, linked to the records that made the objects which it names.
pub struct Maker {
    pub command: Arc<Command>,
    pub position: usize,
    /// The template that it instantiates.
    pub template: Option<Arc<Template>>,
    /// One for each address that [`Record::named_objects`] gives.
    pub named: Vec<Option<Arc<Maker>>>,
}

impl Maker {
    /// For the command that comes next in `history`.
    pub fn new(history: &Makers, command: &Arc<Command>, position: usize) -> Arc<Self> {
        let find = |(address, kind)| {
            history.resolve(command.header.device, address, kind).ok()?.payload.clone()
        };
        Arc::new(Self {
            command: Arc::clone(command),
            position,
            template: history.source(command, position).and_then(|it| it.ok()?.template.clone()),
            named: command.record(position).named_objects().map(find).collect(),
        })
    }

    /// What stands for a record's object in the history. That of a move is its source.
    pub fn of_object(
        history: &Makers,
        command: &Arc<Command>,
        position: usize,
    ) -> Option<Arc<Self>> {
        Self::new(history, command, position).original()
    }

    /// Itself, or for a move the record that built what is moved.
    pub fn original(self: Arc<Self>) -> Option<Arc<Self>> {
        if self.record().input.operation.duplicates() {
            self.named.first()?.clone()
        } else {
            Some(self)
        }
    }

    pub fn record(&self) -> Record<'_> {
        self.command.record(self.position)
    }

    pub fn id(&self) -> ObjectId {
        self.command.object_id(self.position)
    }

    /// What a CLAS holds, or a template with the vertices that it was given as a hint.
    pub fn cluster(&self) -> Option<Cluster> {
        match self.record().input.operation {
            Operation::BuildCluster | Operation::BuildTemplate => {
                Cluster::decode(&self.record()).ok()
            }
            Operation::Instantiate => self.template.as_ref()?.instantiate(&self.record()).ok(),
            _ => None,
        }
    }

    /// The record that built the template which it instantiates.
    pub fn template_maker(&self) -> Option<&Self> {
        let instantiates = self.record().input.operation == Operation::Instantiate;
        self.named.first().filter(|_| instantiates)?.as_deref()
    }

    /// The bounding box limit of a template, or of the template that it instantiates.
    pub fn bounds_limit(&self) -> Option<[f32; 6]> {
        self.template_maker().unwrap_or(self).record().bounds()
    }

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
        if let Some(Cluster { id, positions, corners, geometry }) = self.cluster() {
            let triangle = |(number, (corners, geometry)): (u32, (&[u16; 3], &crate::Geometry))| {
                Triangle { corners: corners.map(u32::from), number, geometry: geometry.index }
            };
            return vec![self.piece(
                Some(id),
                positions,
                (0..).zip(corners.iter().zip(&geometry)).map(triangle),
            )];
        }
        if self.record().input.operation == Operation::BuildBottomLevel {
            return self.named.iter().flatten().flat_map(|cluster| cluster.pieces()).collect();
        }
        let mesh = |(geometry, mesh): (u32, crate::scene::Mesh)| {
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
    pub fn of_records(records: impl IntoIterator<Item = Arc<Maker>>) -> Self {
        let (mut model, mut solids) = (Self::default(), HashMap::new());
        let mut place = |maker: &Maker, transform: Transform, instance: Option<u32>| {
            let solid = *solids.entry(maker.id()).or_insert_with(|| {
                let mut pieces = maker.pieces();
                pieces.retain(|piece| !piece.triangles.is_empty());
                let labels = maker.command.header.labels.clone();
                model.solids.push(Solid { made_by: maker.id(), labels, pieces });
                model.solids.len() - 1
            });
            if !model.solids[solid].pieces.is_empty()
                && transform.as_flattened().iter().all(|it| it.is_finite())
            {
                model.placements.push(Placement { solid, transform, instance });
            }
        };
        for maker in records.into_iter().filter_map(Maker::original) {
            if maker.record().input.operation != Operation::BuildTopLevel {
                place(&maker, IDENTITY, None);
            }
            for ((number, instance), named) in
                (0..).zip(maker.record().instances()).zip(&maker.named)
            {
                named.as_deref().inspect(|named| place(named, instance.transform(), Some(number)));
            }
        }
        model
    }

    /// The scene of a frame with these records: its TLAS, or if they show nothing its BLAS, or else its
    /// CLAS. Of those that go to one address, the last counts.
    pub fn of_frame(records: &[Arc<Maker>]) -> Self {
        let of_kind = |kind: ObjectKind| {
            let builds = records.iter().filter(|it| {
                let input = it.record().input;
                input.placed_kind() == Some(kind) && !input.operation.duplicates()
            });
            let key = |it: &Maker| it.command.addresses.get(it.position).copied().ok_or(it.id());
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
