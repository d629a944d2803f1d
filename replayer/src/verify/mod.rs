//! Casts rays at what a command built, and holds what they hit against the reference.
//!
//! Every CLAS is tested alone as soon as it is built or moved, through a BLAS made for the purpose,
//! so a mismatch belongs to one record. A BLAS then only has to show that it holds its clusters.

mod aim;
mod judge;
mod tracer;
mod world;

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

pub use aim::Ray;
use cluster::{Command, Operation, counted};
pub use judge::Hit;
pub use tracer::Tracer;
pub use world::World;

use self::judge::Finding;
use crate::backend::Target;
use crate::reference::{Cluster, Triangle};
use crate::reporter::Reporter;
use crate::{Error, Note, Place, Severity};

const RAYS_AT_ONCE: usize = 1 << 19;
/// The targets of one TLAS lie through each other, which slows every ray.
const TARGETS_AT_ONCE: usize = 512;

/// Rays that have been aimed and not yet cast.
struct Volley<'a, B, T> {
    trace: T,
    place: Place,
    targets: Vec<Target<'a, B>>,
    /// The record of each target.
    positions: Vec<usize>,
    rays: Vec<Ray>,
    aimed_at: Vec<(&'a Cluster, &'a Triangle)>,
    /// By record: its first mismatch, and how many rays went wrong.
    mismatches: BTreeMap<usize, (Finding, u64)>,
}

impl<B, T: FnMut(&[Target<'_, B>], &[Ray]) -> Result<Vec<Option<Hit>>, Error>> Volley<'_, B, T> {
    fn cast(&mut self, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        if !self.rays.is_empty() {
            reporter.working_on(self.place, self.place);
            let hits = (self.trace)(&self.targets, &self.rays)?;
            reporter.counts.rays += hits.len() as u64;
            for ((ray, hit), aimed_at) in self.rays.iter().zip(hits).zip(&self.aimed_at) {
                let (target, position) =
                    (&self.targets[ray.target as usize], self.positions[ray.target as usize]);
                // The instance is one made for the purpose.
                let hit = hit.map(|hit| Hit { instance: None, ..hit });
                if let Some(mismatch) = judge::judge(target.shape, ray, *aimed_at, hit) {
                    target.shape.is_miscarried.store(true, Ordering::Relaxed);
                    mismatch.cluster.is_miscarried.fetch_or(target.is_cluster, Ordering::Relaxed);
                    self.mismatches
                        .entry(position)
                        .or_insert_with(|| (mismatch.describe(ray, target.is_cluster), 0))
                        .1 += 1;
                }
            }
        }
        (self.targets, self.positions, self.rays, self.aimed_at) = Default::default();
        Ok(())
    }
}

/// `targets` come with the positions of their records, and `trace` casts rays at some of them.
pub fn verify<'a, B: 'a>(
    command: &Command,
    targets: impl Iterator<Item = (usize, Target<'a, B>)>,
    reporter: &mut Reporter<'_>,
    trace: impl FnMut(&[Target<'_, B>], &[Ray]) -> Result<Vec<Option<Hit>>, Error>,
) -> Result<(), Error> {
    let (is_move, place) =
        (command.header.parameters.input.operation == Operation::Move, Place::of(&command.header));
    let (aimed, positions, rays, aimed_at, mismatches) = Default::default();
    let mut volley = Volley { trace, place, targets: aimed, positions, rays, aimed_at, mismatches };
    for (position, Target { built, shape, is_cluster }) in
        targets.filter(|(_, it)| it.shape.is_sound())
    {
        for cluster in &shape.clusters {
            if volley.rays.len() >= RAYS_AT_ONCE || volley.targets.len() >= TARGETS_AT_ONCE {
                volley.cast(reporter)?;
            }
            let (before, is_new) = (volley.rays.len(), volley.positions.last() != Some(&position));
            let target = (volley.targets.len() - usize::from(!is_new)) as u32;
            for triangle in &cluster.triangles {
                aim::aim(cluster, triangle, target, is_cluster && !is_move, &mut volley.rays);
                volley.aimed_at.resize(volley.rays.len(), (cluster, triangle));
            }
            if volley.rays.len() == before {
                reporter.counts.untestable_clusters += u64::from(is_cluster && !is_move);
            } else if is_new {
                volley.targets.push(Target { built, shape, is_cluster });
                volley.positions.push(position);
            }
        }
    }
    volley.cast(reporter)?;
    for (position, (finding, count)) in volley.mismatches {
        report(command, position, finding, count, reporter);
    }
    Ok(())
}

fn report(
    command: &Command,
    position: usize,
    finding: Finding,
    wrong_rays: u64,
    reporter: &mut Reporter<'_>,
) {
    let message = format!("{} ({} wrong)", finding.message, counted(wrong_rays, "ray"));
    reporter.note(Note {
        triangle: Some(finding.triangle),
        ray: Some(bytemuck::cast([finding.ray.origin, finding.ray.direction])),
        ..Note::about(Severity::Mismatch, command, Some(position), message)
    });
}
