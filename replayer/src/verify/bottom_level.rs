//! Verifies the CLAS or BLAS of a command.
//!
//! Every CLAS is tested alone as soon as it is built or moved, through a temporary BLAS,
//! so a mismatch belongs to one record. A BLAS then only has to show that it holds its clusters.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use cluster::Command;
use obvhs::aabb::Aabb;

use super::compare::{self, Finding, Hit};
use super::rays::{self, Aim, RAYS_AT_ONCE, RAYS_FOR_A_NEW_TRIANGLE, RAYS_FOR_FLAGS, Ray};
use crate::error::Error;
use crate::reference::{Cluster, Shape, Triangle};
use crate::report::{Place, Reporter};

pub const WRITTEN_OVER: &str = "it is not verified, since it or a part of it was written over";

const TARGETS_AT_ONCE: usize = 512;

/// The targets of one TLAS are all at its origin, since moving them would round the rays. So a ray also
/// passes through every other target around its own. A new TLAS costs about as much as this many passages.
const NEEDLESS_PASSAGES_AT_ONCE: usize = 8192;

/// A budget of rays takes or leaves this many triangles at a time.
const TRIANGLES_IN_A_SAMPLE: usize = 16;

/// A CLAS or BLAS that rays are cast at.
pub struct Target<'a, B> {
    pub built: &'a B,
    pub shape: &'a Shape,
    pub is_cluster: bool,
    /// It was built so that shaders may fetch its positions.
    pub allows_data_access: bool,
}

/// Rays that have been aimed and not yet cast.
struct RayBatch<'a, B, T> {
    trace: T,
    place: Place,
    targets: Vec<Target<'a, B>>,
    /// The record of each target.
    positions: Vec<usize>,
    bounds: Vec<Aabb>,
    needless_passages: usize,
    rays: Vec<Ray>,
    aimed_at: Vec<(&'a Cluster, &'a Triangle)>,
    /// By record: its first mismatch, and how many rays went wrong.
    mismatches: BTreeMap<usize, (Finding, u64)>,
}

impl<B, T: FnMut(&[Target<'_, B>], &[Ray]) -> Result<Vec<Option<Hit>>, Error>> RayBatch<'_, B, T> {
    fn cast(&mut self, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        if !self.rays.is_empty() {
            reporter.working_on(self.place, self.place);
            let hits = (self.trace)(&self.targets, &self.rays)?;
            reporter.counts.rays += hits.len() as u64;
            for ((ray, hit), aimed_at) in self.rays.iter().zip(hits).zip(&self.aimed_at) {
                let target = &self.targets[ray.target as usize];
                let position = self.positions[ray.target as usize];
                // The instance is a temporary one.
                let hit = hit.map(|hit| Hit { instance: None, ..hit });
                if let Some(mismatch) = compare::compare(target.shape, ray, *aimed_at, hit) {
                    target.shape.is_built_wrong.store(true, Ordering::Relaxed);
                    mismatch.cluster.is_built_wrong.fetch_or(target.is_cluster, Ordering::Relaxed);
                    self.mismatches
                        .entry(position)
                        .or_insert_with(|| (mismatch.describe(ray, target.is_cluster), 0))
                        .1 += 1;
                }
            }
        }
        self.targets.clear();
        self.positions.clear();
        self.bounds.clear();
        self.needless_passages = 0;
        self.rays.clear();
        self.aimed_at.clear();
        Ok(())
    }
}

/// `targets` come with the positions of their records, and `trace` casts rays at some of them.
pub fn verify_objects<'a, B: 'a>(
    command: &Command,
    targets: impl Iterator<Item = (usize, Target<'a, B>)>,
    reporter: &mut Reporter<'_>,
    trace: impl FnMut(&[Target<'_, B>], &[Ray]) -> Result<Vec<Option<Hit>>, Error>,
) -> Result<(), Error> {
    let is_move = command.header.parameters.input.operation.duplicates();
    let place = Place::of(&command.header);
    let mut batch = RayBatch {
        trace,
        place,
        targets: Vec::new(),
        positions: Vec::new(),
        bounds: Vec::new(),
        needless_passages: 0,
        rays: Vec::new(),
        aimed_at: Vec::new(),
        mismatches: BTreeMap::new(),
    };
    for (position, Target { built, shape, is_cluster, allows_data_access }) in
        targets.filter(|(_, it)| it.shape.is_believed_right())
    {
        if batch.needless_passages >= NEEDLESS_PASSAGES_AT_ONCE {
            batch.cast(reporter)?;
        }
        let bounds = shape.bounds();
        let centre = (bounds.min + bounds.max) / 2.0;
        let around =
            batch.bounds.iter().filter(|it| it.intersect_aabb(&Aabb::new(centre, centre))).count();
        let tests_edges = is_cluster && !is_move;
        for cluster in shape.clusters.iter().filter(|cluster| !cluster.is_undefined) {
            if batch.rays.len() >= RAYS_AT_ONCE || batch.targets.len() >= TARGETS_AT_ONCE {
                batch.cast(reporter)?;
            }
            let before = batch.rays.len();
            let is_new = batch.positions.last() != Some(&position);
            let target = (batch.targets.len() - usize::from(!is_new)) as u32;
            let mut is_whole = true;
            for (at, sample) in cluster.triangles.chunks(TRIANGLES_IN_A_SAMPLE).enumerate() {
                // Once a cluster has been tested alone, one triangle shows that flags still count.
                let wanted = match (tests_edges, at) {
                    (true, _) => sample.len() as u64 * RAYS_FOR_A_NEW_TRIANGLE,
                    (false, 0) => sample.len() as u64 + RAYS_FOR_FLAGS,
                    (false, _) => sample.len() as u64,
                };
                let is_admitted = reporter.admits_rays(wanted);
                is_whole &= is_admitted;
                for triangle in sample.iter().filter(|_| is_admitted) {
                    let tests_flags = tests_edges || at == 0 && batch.rays.len() == before;
                    let fetches_positions = allows_data_access;
                    let aim = Aim { target, tests_edges, tests_flags, fetches_positions };
                    rays::add_rays(cluster, triangle, aim, &mut batch.rays);
                    batch.aimed_at.resize(batch.rays.len(), (cluster, triangle));
                }
            }
            // Its rays pass through the others, and about as many of theirs through it.
            batch.needless_passages += 2 * around * (batch.rays.len() - before);
            if batch.rays.len() == before {
                reporter.counts.untestable_clusters += u64::from(tests_edges && is_whole);
            } else if is_new {
                batch.targets.push(Target { built, shape, is_cluster, allows_data_access });
                batch.positions.push(position);
                batch.bounds.push(bounds);
            }
        }
    }
    batch.cast(reporter)?;
    for (position, (finding, count)) in batch.mismatches {
        finding.report(command, position, count, reporter);
    }
    Ok(())
}
