//! The triangles that each exported object should hold, as far as its input is valid.

use std::collections::{BTreeSet, HashMap};
use std::rc::{Rc, Weak};
use std::sync::Arc;

use cluster::check::{Checker, Finding, Rule, Severity};
use cluster::{
    Address, Command, CommandContext, Decoded, DeviceId, Event, History, ObjectKind, Outcome,
};
use glam::{DAffine3, DVec3, Vec3A};
use obvhs::aabb::Aabb;

use crate::memory::meshes::{self, Geometries};
use crate::operations::allows_data_access;
use crate::reference::{LARGEST_COORDINATE, Shape};
use crate::verdict::Verdict;

#[derive(Clone, Default)]
struct Reference {
    /// Absent where no hit can be expected.
    shape: Option<Arc<Shape>>,
    /// Micromaps make holes that the shape does not have.
    has_micromaps: bool,
    allows_data_access: bool,
    is_rejected: bool,
    /// Dropped when the object is overwritten or freed.
    presence: Rc<()>,
    /// The presence of each CLAS of a BLAS.
    parts: Rc<[Weak<()>]>,
}

impl Reference {
    fn intact_shape(&self) -> Option<Arc<Shape>> {
        self.shape.clone().filter(|_| self.parts.iter().all(|part| part.strong_count() > 0))
    }
}

/// An instance that rays can meet.
pub struct PlacedShape {
    pub instance: u32,
    pub shape: Arc<Shape>,
    pub to_world: DAffine3,
}

/// What rays should find in a record's object.
pub enum Expected {
    Unknown,
    /// A CLAS or a BLAS.
    Shape {
        shape: Arc<Shape>,
        allows_data_access: bool,
    },
    TopLevel(Vec<PlacedShape>),
}

/// A TLAS, and a sphere around what is known of its contents.
#[derive(Clone, Copy)]
pub struct Scenery {
    pub address: Address,
    pub centre: Vec3A,
    pub radius: f32,
}

#[derive(Default)]
pub struct References {
    history: History<Reference>,
    checker: Checker,
    /// Those of the latest event.
    findings: Vec<Finding>,
    latest_top_levels: HashMap<DeviceId, Scenery>,
}

impl References {
    /// Takes every event. A command then has to be [applied](Self::apply).
    pub fn observe(&mut self, event: &Event, context: &CommandContext) {
        self.history.observe(event);
        self.findings = self.checker.observe_in_context(event, context);
    }

    pub fn latest_top_level(&self, device: DeviceId) -> Option<Scenery> {
        self.latest_top_levels.get(&device).copied()
    }

    /// What the checker makes of the latest event, which is this command.
    pub fn verdict(&self, command: &Command) -> Verdict {
        Verdict::new(command, &self.findings)
    }

    /// The rules that the latest event breaks.
    pub fn errors(&self) -> impl Iterator<Item = &'static str> + use<> {
        let errors = self.findings.iter().filter(|finding| finding.severity == Severity::Error);
        errors.map(|it| it.rule.short_id()).collect::<BTreeSet<_>>().into_iter()
    }

    /// Gives what is expected of each record. As in a replay, a mistake in the command's own parameters
    /// does not keep its records from being compared.
    pub fn apply(&mut self, command: &Command, verdict: &Verdict) -> Vec<Expected> {
        // Of two objects that overlap, the checker names only one.
        let has_overlaps = self.findings.iter().any(|it| it.rule == Rule::DestinationOverlap);
        let kind = command.header.parameters.input.placed_kind();
        let mut made = Vec::new();
        let mut expected = Vec::new();
        for position in 0..command.len() {
            let is_there = command.header.outcome == Outcome::Finished
                && position < command.addresses.len()
                && !has_overlaps;
            let is_valid = is_there && !verdict.rejects(position);
            let mut reference = self.reference(command, position);
            reference.shape.take_if(|_| !is_there || reference.has_micromaps);
            if !is_valid {
                reference.is_rejected = true;
                // A BLAS that has an invalid CLAS can still be compared in its others.
                let of_cluster =
                    reference.shape.take().filter(|_| kind == Some(ObjectKind::Cluster));
                reference.shape = of_cluster.map(|shape| Arc::new(shape.undefined(true)));
            }
            let allows_data_access = reference.allows_data_access;
            expected.push(match (kind, reference.intact_shape()) {
                (Some(ObjectKind::TopLevel), _) => self.top_level(command, position, is_valid),
                (_, Some(shape)) if is_valid => Expected::Shape { shape, allows_data_access },
                _ => Expected::Unknown,
            });
            made.push(reference);
        }
        self.history.apply(command, |_, position| std::mem::take(&mut made[position]));
        expected
    }

    fn reference(&self, command: &Command, position: usize) -> Reference {
        let id = command.object_id(position);
        let source = self.history.source(command, position).and_then(Result::ok);
        let source = source.map(|object| &object.payload);
        let has_micromaps = command.record(position).micromap_array().is_some()
            || source.is_some_and(|source| source.has_micromaps);
        let allows_data_access =
            allows_data_access(&self.history, command, position, |it| it.allows_data_access);
        let mut reference = Reference { has_micromaps, allows_data_access, ..Reference::default() };
        match self.history.decode(command, position) {
            Ok(Decoded::Cluster(cluster)) => {
                let shape = Shape::of_cluster(id, &cluster);
                // Nobody knows what an instance of an invalid template holds.
                let is_undefined = source.is_some_and(|template| template.is_rejected);
                reference.shape =
                    Some(Arc::new(if is_undefined { shape.undefined(true) } else { shape }));
            }
            Ok(Decoded::Meshes(meshes)) => {
                let facts = Geometries::new(&command.record(position)).facts();
                reference.shape = meshes::are_finite(&meshes)
                    .then(|| Arc::new(Shape::of_meshes(id, &meshes, &facts)));
            }
            Ok(Decoded::BottomLevel(_)) => {
                let clusters = self.history.clusters(command, position).unwrap_or_default();
                let shapes: Option<Vec<_>> =
                    clusters.iter().map(|it| it.payload.shape.as_deref()).collect();
                reference.shape = shapes.map(|shapes| Arc::new(Shape::of_parts(&shapes)));
                reference.parts =
                    clusters.iter().map(|it| Rc::downgrade(&it.payload.presence)).collect();
            }
            Ok(Decoded::Moved(_)) => {
                reference =
                    Reference { presence: Rc::default(), ..source.cloned().unwrap_or_default() };
            }
            Ok(
                Decoded::Template(_)
                | Decoded::TopLevel(_)
                | Decoded::Micromaps(_)
                | Decoded::Query,
            )
            | Err(_) => {}
        }
        reference
    }

    /// Rays may pass through any instance, so hits are expected only if all of them are sound.
    fn top_level(&mut self, command: &Command, position: usize, mut is_sound: bool) -> Expected {
        let mut shapes = HashMap::new();
        let mut instances = Vec::new();
        let mut bounds = Aabb::empty();
        let named =
            command.record(position).instances().zip(self.history.bottom_levels(command, position));
        for (index, (instance, found)) in (0..).zip(named) {
            let Some(found) = found else { continue };
            let known = shapes.entry(instance.info().reference).or_insert_with(|| {
                let shape = found.ok()?.payload.intact_shape()?;
                let bounds = shape.bounds();
                Some((shape, bounds))
            });
            let rows = instance.transform();
            let column = |at: usize| DVec3::from(rows.map(|row| f64::from(row[at])));
            let to_world = DAffine3::from_cols(column(0), column(1), column(2), column(3));
            is_sound &= known.is_some() && to_world.is_finite();
            if let Some((shape, own_bounds)) = known
                && instance.info().mask != 0
                && !shape.clusters.is_empty()
            {
                let placed = transformed(*own_bounds, to_world);
                // One instance that is far out should not make all others too small to see.
                if placed
                    .min
                    .abs()
                    .max(placed.max.abs())
                    .cmplt(Vec3A::splat(LARGEST_COORDINATE))
                    .all()
                {
                    bounds = bounds.union(&placed);
                }
                instances.push(PlacedShape { instance: index, shape: Arc::clone(shape), to_world });
            }
        }
        if let Some(&address) = command.addresses.get(position) {
            let is_known = bounds.min.cmple(bounds.max).all();
            let bounds = if is_known { bounds } else { Aabb::new(Vec3A::NEG_ONE, Vec3A::ONE) };
            let radius = (bounds.max - bounds.min).length() / 2.0;
            let scenery = Scenery { address, centre: bounds.center(), radius: radius.max(1e-6) };
            self.latest_top_levels.insert(command.header.device, scenery);
        }
        if is_sound { Expected::TopLevel(instances) } else { Expected::Unknown }
    }
}

fn transformed(bounds: Aabb, transform: DAffine3) -> Aabb {
    let centre = transform.transform_point3(bounds.center().as_dvec3());
    let reach = transform.matrix3.abs() * (bounds.max - bounds.min).as_dvec3() / 2.0;
    Aabb::new((centre - reach).as_vec3a(), (centre + reach).as_vec3a())
}
