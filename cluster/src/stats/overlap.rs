//! How much a set of boxes cover each other.

use super::Bounds;

/// The mean is taken over at most this many boxes, which keeps the time linear when all of them overlap.
const SAMPLES: usize = 512;

/// Neighbours along an axis are passed over together, this many at a time.
const GROUP: usize = 16;

/// For each box, the area of its intersections with all others over its own area; and of that, the mean.
/// Boxes without area do not count.
pub fn mean_overlap(mut boxes: Vec<Bounds>) -> Option<f64> {
    boxes.retain(|it| it.area() > 0.0);
    let sides = boxes.iter().copied().reduce(Bounds::union)?.sides();
    let longest = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b]))?;
    boxes.sort_unstable_by(|a, b| a.low[longest].total_cmp(&b.low[longest]));
    let hull = |group: &[Bounds]| group.iter().copied().fold(group[0], Bounds::union);
    let hulls: Vec<_> = boxes.chunks(GROUP).map(hull).collect();

    let overlap_of = |position: usize| {
        let own = boxes[position];
        let mut shared_area = 0.0;
        for (group, _) in hulls.iter().enumerate().filter(|(_, hull)| hull.touches(&own)) {
            for (at, other) in boxes.iter().enumerate().skip(group * GROUP).take(GROUP) {
                if other.touches(&own) && at != position {
                    shared_area += own.intersection(*other).map_or(0.0, Bounds::area);
                }
            }
        }
        shared_area / own.area()
    };
    let samples = boxes.len().min(SAMPLES);
    let positions = (0..samples).map(|sample| (2 * sample + 1) * boxes.len() / (2 * samples));
    Some(positions.map(overlap_of).sum::<f64>() / samples as f64)
}
