//! What is on show, ready to be drawn and to be clicked on.

use std::collections::HashMap;
use std::sync::Arc;

use cluster::model::{Maker, Model, Piece, Placement};
use cluster::{Frame, ObjectId, ObjectKind, Operation};
use glam::{Affine3A, Vec3};

use super::bounds::{Bounds, Ray};
use super::colouring::{Colouring, Palette};
use super::mesh::Mesh;
use crate::document::{Found, Page};
use crate::location::Spot;
use crate::task::{Failure, Watch};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Scope {
    Record,
    BottomLevel,
    #[default]
    Frame,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Options {
    pub scope: Scope,
    pub colouring: Colouring,
    pub wireframe: bool,
    pub boxes: bool,
    pub limits: bool,
}

pub struct Stage {
    pub model: Model,
    pub mesh: Mesh,
    pub bounds: Bounds,
    pub legend: Vec<([u8; 3], String)>,
    /// These two count each instance.
    pub clusters: u64,
    pub triangles: u64,
    /// Of each solid, with those of its pieces.
    boxes: Vec<(Bounds, Vec<Bounds>)>,
    /// The first placement of each object, and its box in that.
    places: HashMap<ObjectId, (usize, Bounds)>,
}

pub fn transform(placement: &Placement) -> Affine3A {
    Affine3A::from_cols_array_2d(&cluster::scene::columns(&placement.transform))
}

pub fn bounds_of(piece: &Piece) -> Bounds {
    Bounds::around(piece.positions.iter().copied().map(Vec3::from))
}

/// A BLAS of the frame that has this object, or is it.
fn bottom_level(page: &Page, object: Arc<Maker>) -> Option<Arc<Maker>> {
    if object.record().input.object_kind() == Some(ObjectKind::BottomLevel) {
        return Some(object);
    }
    let has_it = |it: &&Arc<Maker>| {
        it.record().input.operation == Operation::BuildBottomLevel
            && it.named.iter().flatten().any(|it| it.id() == object.id())
    };
    page.makers().find(has_it).cloned()
}

fn model(page: &Page, spot: Spot, scope: Scope) -> Result<Model, Failure> {
    let selected = || page.command(spot.item).ok()?.makers.get(spot.position).cloned();
    Ok(match scope {
        Scope::Record => Model::of_records(selected()),
        Scope::BottomLevel => {
            let found = selected().and_then(|it| bottom_level(page, it.original()?));
            Model::of_records([
                found.ok_or("No BLAS of this frame has the selected record's object.")?
            ])
        }
        Scope::Frame => Model::of_frame(&page.makers().cloned().collect::<Vec<_>>()),
    })
}

impl Stage {
    pub fn new(
        page: &Page,
        (spot, now): (Spot, Frame),
        options: Options,
        findings: &[Arc<[Found]>],
        watch: &Watch,
    ) -> Result<Self, Failure> {
        let model = model(page, spot, options.scope)?;
        watch.reached(0.5)?;
        let palette = Palette::new(options.colouring, &model, now, findings);
        let pieces =
            model.solids.iter().map(|solid| solid.pieces.iter().map(bounds_of).collect::<Vec<_>>());
        let boxes: Vec<_> =
            pieces.map(|pieces| (Bounds::union(pieces.iter().copied()), pieces)).collect();
        let total = |count: fn(&Piece) -> u64| {
            let solids: Vec<u64> =
                model.solids.iter().map(|it| it.pieces.iter().map(count).sum()).collect();
            model.placements.iter().map(|it| solids[it.solid]).sum()
        };
        let mut places = HashMap::new();
        for (number, placement) in model.placements.iter().enumerate() {
            let (solid, (whole, pieces)) =
                (&model.solids[placement.solid], &boxes[placement.solid]);
            if !places.contains_key(&solid.made_by) {
                let pieces = solid.pieces.iter().map(|it| it.made_by).zip(pieces);
                for (id, &bounds) in [(solid.made_by, whole)].into_iter().chain(pieces) {
                    places.entry(id).or_insert((number, bounds));
                }
            }
        }
        Ok(Self {
            places,
            mesh: Mesh::new(&model, &palette, options)?,
            bounds: Bounds::union(
                model.placements.iter().map(|it| boxes[it.solid].0.moved(transform(it))),
            ),
            legend: palette.legend(),
            clusters: total(|piece| piece.id.is_some().into()),
            triangles: total(|piece| piece.triangles.len() as u64),
            boxes,
            model,
        })
    }

    /// Where an object is, in the first instance that has it.
    pub fn bounds_of(&self, id: ObjectId) -> Option<Bounds> {
        self.places
            .get(&id)
            .map(|&(placement, bounds)| bounds.moved(transform(&self.model.placements[placement])))
    }

    /// The object with the nearest triangle along a ray.
    pub fn pick(&self, ray: Ray) -> Option<ObjectId> {
        let mut nearest = (f32::INFINITY, None);
        for placement in &self.model.placements {
            let (ray, (whole, boxes)) =
                (ray.moved(transform(placement).inverse()), &self.boxes[placement.solid]);
            if !whole.is_met_by(ray) {
                continue;
            }
            for (piece, _) in self.model.solids[placement.solid]
                .pieces
                .iter()
                .zip(boxes)
                .filter(|it| it.1.is_met_by(ray))
            {
                let corners = piece
                    .triangles
                    .iter()
                    .map(|it| it.corners.map(|it| Vec3::from(piece.positions[it as usize])));
                let distance =
                    corners.filter_map(|it| ray.distance_to(it)).fold(f32::INFINITY, f32::min);
                if distance < nearest.0 {
                    nearest = (distance, Some(piece.made_by));
                }
            }
        }
        nearest.1
    }
}
