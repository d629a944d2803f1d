//! Casts rays at what a command built, and holds what they hit against the reference.
//!
//! Every CLAS is tested alone as soon as it is built or moved, through a BLAS made for the purpose,
//! so a mismatch belongs to one record. A BLAS then only has to show that it holds its clusters.

mod aim;
mod judge;
mod tracer;

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

pub use aim::Ray;
use cluster::{ObjectKind, Operation, counted};
pub use judge::Hit;
pub use tracer::Tracer;

use self::judge::Mismatch;
use crate::backend::{Backend, Step, Target};
use crate::reference::{Cluster, Triangle};
use crate::reporter::Reporter;
use crate::{Error, Note, Place, Severity};

const RAYS_AT_ONCE: usize = 1 << 19;
/// The targets of one TLAS lie through each other, which slows every ray.
const TARGETS_AT_ONCE: usize = 512;

/// Rays that have been aimed and not yet cast.
struct Volley<'a, B> {
    targets: Vec<Target<'a, B>>,
    /// The record of each target.
    positions: Vec<usize>,
    rays: Vec<Ray>,
    aimed_at: Vec<(&'a Cluster, &'a Triangle)>,
    /// By record: its first mismatch, and how many rays went wrong.
    mismatches: BTreeMap<usize, (Mismatch<'a>, Ray, u64)>,
}

impl<'a, B> Volley<'a, B> {
    fn cast(
        &mut self,
        backend: &mut impl Backend<Built = B>,
        place: Place,
        reporter: &mut Reporter<'_>,
    ) -> Result<(), Error> {
        if !self.rays.is_empty() {
            reporter.working_on(place, place);
            let hits = backend.trace(&self.targets, &self.rays)?;
            reporter.counts.rays += hits.len() as u64;
            for ((ray, hit), aimed_at) in self.rays.iter().zip(hits).zip(&self.aimed_at) {
                if let Some(mismatch) =
                    judge::judge(self.targets[ray.target as usize].shape, ray, *aimed_at, hit)
                {
                    self.mismatches
                        .entry(self.positions[ray.target as usize])
                        .or_insert((mismatch, *ray, 0))
                        .2 += 1;
                }
            }
        }
        (self.targets, self.positions, self.rays, self.aimed_at) = Default::default();
        Ok(())
    }
}

pub fn verify<B: Backend>(
    backend: &mut B,
    step: &Step<'_, B::Built>,
    built: &[Option<B::Built>],
    reporter: &mut Reporter<'_>,
) -> Result<(), Error> {
    let (input, place) = (&step.command.header.parameters.input, Place::of(&step.command.header));
    let (is_cluster, is_move) =
        (input.placed_kind() == Some(ObjectKind::Cluster), input.operation == Operation::Move);
    let (targets, positions, rays, aimed_at, mismatches) = Default::default();
    let mut volley = Volley { targets, positions, rays, aimed_at, mismatches };
    for (position, (shape, built)) in step.shapes.iter().zip(built).enumerate() {
        let (Some(shape), Some(built)) = (shape, built) else { continue };
        let is_known_bad =
            shape.clusters.iter().any(|cluster| cluster.is_miscarried.load(Ordering::Relaxed));
        if is_known_bad || is_move && !backend.verifies_moved(built) {
            continue;
        }
        for cluster in &shape.clusters {
            if volley.rays.len() >= RAYS_AT_ONCE || volley.targets.len() >= TARGETS_AT_ONCE {
                volley.cast(backend, place, reporter)?;
            }
            let (before, is_new) = (volley.rays.len(), volley.positions.last() != Some(&position));
            let target = (volley.targets.len() - usize::from(!is_new)) as u32;
            for triangle in &cluster.triangles {
                aim::aim(triangle, target, is_cluster && !is_move, &mut volley.rays);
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
    volley.cast(backend, place, reporter)?;

    for (position, (Mismatch { cluster, triangle, what }, ray, count)) in volley.mismatches {
        cluster.is_miscarried.fetch_or(is_cluster, Ordering::Relaxed);
        let whose = if is_cluster {
            format!("cluster {}", cluster.id)
        } else {
            format!("the CLAS of {}", cluster.made_by)
        };
        let message = format!(
            "triangle {triangle} of {whose}: the ray from {:?} along {:?} {what} ({} wrong)",
            ray.origin,
            ray.direction,
            counted(count, "ray"),
        );
        let ray = Some(bytemuck::cast([ray.origin, ray.direction]));
        reporter.note(Note {
            triangle: Some(triangle),
            ray,
            ..Note::about(Severity::Mismatch, step.command, Some(position), message)
        });
    }
    Ok(())
}
