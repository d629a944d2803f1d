//! The last step of a build or an instantiation, where the settings can spoil a CLAS.

use std::borrow::Cow;

use cluster::{Cluster, ClusterId, Geometry, ObjectKind, Problem, Template};

use super::object_builder::{BuiltObject, ObjectBuilder};
use crate::driver::failure::{FETCHES_WRONG_POSITIONS, Failure};
use crate::driver::object_layout::CULL_DISABLE;
use crate::fault::Cause;
use crate::objects::Object;
use crate::settings::FAIL_ON_CLUSTER;

/// What `COMPUTE_SIZES` gives for the CLAS with this ID.
pub fn size(builder: &ObjectBuilder<'_>, id: ClusterId, triangles: u64, vertices: u64) -> u64 {
    let driver = builder.driver;
    let size = driver.profile.size_of_triangles(ObjectKind::Cluster, triangles, vertices);
    let is_short = driver.fails_on_cluster == Some(id) && driver.failure == Failure::Undersize;
    if is_short { size - 4 } else { size }
}

/// `add_positions` turns the template into the cluster with this ID.
pub fn build(
    builder: &ObjectBuilder<'_>,
    id: ClusterId,
    mut template: Cow<'_, Template>,
    declared_vertices: u32,
    add_positions: impl FnOnce(Cow<'_, Template>) -> Result<Cluster, Problem>,
) -> Result<BuiltObject, Cause> {
    let driver = builder.driver;
    let failure =
        builder.injected_failure(FAIL_ON_CLUSTER.key, driver.fails_on_cluster == Some(id))?;
    if failure == Some(Failure::SkipTruncation) {
        template.to_mut().truncate_bits = 0;
    }
    let mut cluster = add_positions(template)?;
    spoil(&mut cluster, failure);
    let object = Object::of_cluster(&driver.profile, &cluster, declared_vertices);
    Ok(BuiltObject { object, failure })
}

/// Applies a failure that changes what a CLAS holds.
pub fn spoil(cluster: &mut Cluster, failure: Option<Failure>) {
    let geometry = &mut cluster.geometry;
    match (failure, cluster.corners.last_mut()) {
        (Some(Failure::Drop), Some(last)) => *last = [last[0]; 3],
        (Some(Failure::Shift), Some(last)) => {
            let [moved, towards, _] = last.map(|corner| cluster.positions[usize::from(corner)]);
            cluster.positions[usize::from(last[0])] =
                [0, 1, 2].map(|axis| moved[axis] + (towards[axis] - moved[axis]) / 16.0);
        }
        (Some(Failure::Rotate), _) => each(&mut cluster.corners, |it| it.rotate_left(1)),
        (Some(Failure::Flip), _) => each(&mut cluster.corners, |it| it.swap(1, 2)),
        (Some(Failure::Reorder), Some(_)) => {
            cluster.corners.rotate_left(1);
            geometry.rotate_left(1);
        }
        (Some(Failure::LoseOpaque), _) => each(geometry, |it| it.flags &= !Geometry::OPAQUE),
        (Some(Failure::LoseCullDisable), _) => each(geometry, |it| it.flags &= !CULL_DISABLE),
        (Some(Failure::WrongClusterId), _) => cluster.id.0 = cluster.id.0.wrapping_add(1),
        (Some(Failure::WrongGeometryIndex), _) => each(geometry, |it| it.index ^= 1),
        (Some(Failure::FetchPositions), _) => {
            each(geometry, |it| it.flags |= FETCHES_WRONG_POSITIONS)
        }
        _ => {}
    }
}

fn each<T>(items: &mut [T], change: impl Fn(&mut T)) {
    for item in items {
        change(item);
    }
}
