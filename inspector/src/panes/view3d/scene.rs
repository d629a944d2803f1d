//! What the 3D view shows, ready to be drawn and to be clicked on.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use cluster::model::{LinkedRecord, Model, Piece, Triangle};
use cluster::{ObjectId, ObjectKind};
use glam::Vec3;

use super::bounds::{Bounds, Ray, SolidBounds, corners_of, transform};
use super::bulk::Bulk;
use super::colouring::{Colouring, Legend, Palette};
use super::mesh::Mesh;
use super::options::{ViewOptions, ViewScope};
use super::traversal::{SceneTree, Walk};
use crate::document::findings::RecordFinding;
use crate::document::loaded_frame::LoadedFrame;
use crate::document::open_trace::Document;
use crate::navigation::{Element, Highlight};
use crate::operations;
use crate::operations::presentation::ObjectUse;
use crate::task::{Failure, TaskMonitor};

pub struct PreparedScene {
    pub model: Model,
    pub mesh: Mesh,
    pub bounds: Bounds,
    pub bulk: Bulk,
    pub legend: Legend,
    /// These two count each instance.
    pub clusters: u64,
    pub triangles: u64,
    boxes: Vec<SolidBounds>,
    places: HashMap<ObjectId, Place>,
    tree: OnceLock<SceneTree>,
}

/// Where an object first is.
struct Place {
    placement: usize,
    /// Absent for a whole solid.
    piece: Option<usize>,
}

/// As an [`Element`] counts them.
fn mesh_of(piece: &Piece) -> u32 {
    if piece.id.is_some() { 0 } else { piece.triangles[0].geometry }
}

/// A BLAS of the frame that has this object, or is it.
fn bottom_level(
    loaded_frame: &LoadedFrame,
    object: Arc<LinkedRecord>,
) -> Option<Arc<LinkedRecord>> {
    if object.record().input.object_kind() == Some(ObjectKind::BottomLevel) {
        return Some(object);
    }
    let has_it = |it: &&Arc<LinkedRecord>| {
        let has_parts = match operations::presentation(it.record().input.operation).object_use {
            ObjectUse::Contains => true,
            ObjectUse::Reads(_) | ObjectUse::Duplicates | ObjectUse::Instances => false,
        };
        has_parts && it.named.iter().flatten().any(|it| it.id() == object.id())
    };
    loaded_frame.records().find(has_it).cloned()
}

fn model(
    loaded_frame: &LoadedFrame,
    subject: Option<Arc<LinkedRecord>>,
    scope: ViewScope,
) -> Result<Model, Failure> {
    Ok(match scope {
        ViewScope::Record => Model::of_records(subject),
        ViewScope::BottomLevel => {
            let found = subject.and_then(|it| bottom_level(loaded_frame, it.original()?));
            Model::of_records([
                found.ok_or("No BLAS of this frame has the selected record's object.")?
            ])
        }
        ViewScope::Frame => Model::of_frame(&loaded_frame.records().cloned().collect::<Vec<_>>()),
    })
}

impl PreparedScene {
    pub fn new(
        document: &Document,
        loaded_frame: &LoadedFrame,
        subject: Option<Arc<LinkedRecord>>,
        options: ViewOptions,
        findings: &[Arc<[RecordFinding]>],
        monitor: &TaskMonitor,
    ) -> Result<Self, Failure> {
        let model = model(loaded_frame, subject, options.scope)?;
        let needs_stats = matches!(options.colouring, Colouring::Figure(_));
        let stats = needs_stats.then(|| document.stats(loaded_frame.frame, monitor)).transpose()?;
        monitor.report_progress(0.5)?;
        let now = document.frames[loaded_frame.frame].number;
        let palette = Palette::new(options.colouring, &model, now, findings, stats.as_deref());
        let boxes: Vec<_> = model.solids.iter().map(SolidBounds::of).collect();
        let total = |count: fn(&Piece) -> u64| {
            let solids: Vec<u64> =
                model.solids.iter().map(|it| it.pieces.iter().map(count).sum()).collect();
            model.placements.iter().map(|it| solids[it.solid]).sum()
        };
        let mut places = HashMap::new();
        for (placement, placed) in model.placements.iter().enumerate() {
            let solid = &model.solids[placed.solid];
            if !places.contains_key(&solid.made_by) {
                let pieces = solid.pieces.iter().enumerate().map(|(at, it)| (it.made_by, Some(at)));
                for (id, piece) in [(solid.made_by, None)].into_iter().chain(pieces) {
                    places.entry(id).or_insert(Place { placement, piece });
                }
            }
        }
        Ok(Self {
            places,
            mesh: Mesh::new(&model, &palette, options)?,
            bounds: Bounds::union(
                model.placements.iter().map(|it| boxes[it.solid].whole.transformed(transform(it))),
            ),
            bulk: Bulk::of(&model, &boxes),
            legend: palette.legend(),
            clusters: total(|piece| piece.id.is_some().into()),
            triangles: total(|piece| piece.triangles.len() as u64),
            boxes,
            model,
            tree: OnceLock::new(),
        })
    }

    /// Where an object is in the first instance that has it, without its far vertices if it has others.
    pub fn bounds_of(&self, id: ObjectId) -> Option<Bounds> {
        let place = self.places.get(&id)?;
        let placement = &self.model.placements[place.placement];
        let boxes = &self.boxes[placement.solid];
        let whole = place
            .piece
            .map_or(boxes.whole, |at| boxes.pieces[at])
            .transformed(transform(placement));
        let bulk = self.bulk.bounds;
        let inside = Bounds { low: whole.low.max(bulk.low), high: whole.high.min(bulk.high) };
        let inside = inside.low.cmple(inside.high).all().then_some(inside);
        Some(self.bulk.outliers.get(&id).map_or(inside, |it| it.rest).unwrap_or(whole))
    }

    /// Where a vertex or the corners of a triangle are, in the first instance that has their object.
    pub fn corners(&self, object: ObjectId, element: Element) -> Option<Vec<Vec3>> {
        let place = self.places.get(&object)?;
        let placement = &self.model.placements[place.placement];
        let pieces = &self.model.solids[placement.solid].pieces;
        let mut pieces = place.piece.map_or(&pieces[..], |at| &pieces[at..=at]).iter();
        let corners = match element {
            Element::Vertex(row) => vec![Vec3::from(*pieces.next()?.positions.get(row as usize)?)],
            Element::Triangle { mesh, number } => {
                let piece = pieces.find(|piece| mesh_of(piece) == mesh)?;
                let at = piece.triangles.binary_search_by_key(&number, |it| it.number).ok()?;
                corners_of(piece, &piece.triangles[at]).into()
            }
        };
        let placed = |&corner: &Vec3| {
            Some(transform(placement).transform_point3(corner)).filter(|it| it.is_finite())
        };
        corners.iter().map(placed).collect()
    }

    /// The nearest triangle along a ray.
    pub fn pick(&self, ray: Ray) -> Option<Highlight> {
        let mut nearest = None;
        let mut nearest_distance = f32::INFINITY;
        for placement in &self.model.placements {
            let ray = ray.transformed(transform(placement).inverse());
            let boxes = &self.boxes[placement.solid];
            if !boxes.whole.is_hit_by(ray) {
                continue;
            }
            let pieces = self.model.solids[placement.solid].pieces.iter().zip(&boxes.pieces);
            for (piece, _) in pieces.filter(|it| it.1.is_hit_by(ray)) {
                for triangle in &piece.triangles {
                    let distance = ray.distance_to(corners_of(piece, triangle));
                    if let Some(distance) = distance.filter(|&it| it < nearest_distance) {
                        nearest_distance = distance;
                        nearest = Some(highlight_at(
                            piece,
                            triangle,
                            ray.origin + distance * ray.direction,
                        ));
                    }
                }
            }
        }
        nearest
    }

    /// How many steps a ray takes through a BVH of the scene.
    pub fn steps(&self, ray: Ray, walk: &mut Walk) -> u32 {
        let tree = self.tree.get_or_init(|| SceneTree::new(&self.model, &self.boxes));
        tree.steps(&self.model, &self.boxes, ray, walk)
    }
}

fn highlight_at(piece: &Piece, triangle: &Triangle, point: Vec3) -> Highlight {
    let distance = |corner: &u32| point.distance(piece.positions[*corner as usize].into());
    let corner = triangle.corners.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    Highlight {
        object: piece.made_by,
        element: Element::Triangle { mesh: mesh_of(piece), number: triangle.number },
        // An ordinary BLAS has no table of vertices.
        corner: corner.filter(|_| piece.id.is_some()).map(Element::Vertex),
    }
}
