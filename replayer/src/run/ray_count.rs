//! Counts the rays that verification would cast without a budget.

use cluster::{Command, Decoded, Event, Frames, History};
use traces::Trace;

use super::selection::for_each_event;
use crate::error::Error;
use crate::verify::{RAYS_FOR_A_NEW_TRIANGLE, RAYS_FOR_AN_INSTANCE, RAYS_FOR_FLAGS};

/// For a cluster that is not new, or a geometry.
fn rays_for(triangles: usize) -> u64 {
    if triangles == 0 { 0 } else { triangles as u64 + RAYS_FOR_FLAGS }
}

/// The rays for a record's object once it is moved or in a BLAS, and those for it now.
fn needs(history: &History<u64>, command: &Command, position: usize) -> Option<(u64, u64)> {
    let rays = match history.decode(command, position).ok()? {
        Decoded::Cluster(cluster) => {
            let triangles = cluster.corners.len();
            return Some((rays_for(triangles), triangles as u64 * RAYS_FOR_A_NEW_TRIANGLE));
        }
        Decoded::TopLevel(instances) => {
            return Some((0, instances.len() as u64 * RAYS_FOR_AN_INSTANCE));
        }
        Decoded::BottomLevel(_) => {
            history.clusters(command, position).ok()?.iter().map(|it| it.payload).sum()
        }
        Decoded::Moved(_) => history.source(command, position)?.ok()?.payload,
        Decoded::Meshes(meshes) => meshes.iter().map(|mesh| rays_for(mesh.triangles.len())).sum(),
        Decoded::Template(_) | Decoded::Micromaps(_) | Decoded::Query => 0,
    };
    Some((rays, rays))
}

/// For one pass over the trace.
pub fn wanted_rays(trace: &mut Trace, frames: Option<&Frames>) -> Result<u64, Error> {
    let mut total = 0;
    let mut history = History::<u64>::default();
    for_each_event(trace, frames, |event, _| {
        history.observe(event);
        if let Event::Command(command) = event {
            let all: Vec<_> = (0..command.len())
                .map(|at| needs(&history, command, at).unwrap_or_default())
                .collect();
            total += all.iter().map(|(_, rays)| rays).sum::<u64>();
            history.apply(command, |_, position| all[position].0);
        }
        Ok(())
    })?;
    Ok(total)
}
