//! Follows the bounds of each object, so that a view can look at a TLAS.

use cluster::{Command, Decoded, History, Problem};
use obvhs::aabb::Aabb;

use crate::backends::LiveObject;
use crate::view;

/// Those of a record's object. Parts that are missing are passed over, since rays have to meet them too.
pub fn bounds_of<B>(
    history: &History<LiveObject<B>>,
    command: &Command,
    position: usize,
    decoded: &Result<Decoded, Problem>,
) -> Option<Aabb> {
    let record = command.record(position);
    let bounds_at = |address| history.containing(command.header.device, address)?.1.payload.bounds;
    match decoded {
        Ok(Decoded::Cluster(cluster)) => {
            view::bounds_of(cluster.positions.iter().map(|&it| it.into()))
        }
        Ok(Decoded::Meshes(meshes)) => view::bounds_of(
            meshes.iter().flat_map(|it| it.triangles.as_flattened()).map(|&it| it.into()),
        ),
        _ if record.instances_info().is_some() => {
            let placed =
                record.instances().filter_map(|it| Some((it, bounds_at(it.info().reference)?)));
            view::bounds_of(
                placed.flat_map(|(instance, bounds)| view::corners_of(instance, bounds)),
            )
        }
        _ => record.named_objects().filter_map(|(at, _)| bounds_at(at)).reduce(|a, b| a.union(&b)),
    }
}
