//! Sorts the triangles of a cluster BLAS into the tables that its proxy is built from.

use cluster::{Cluster, Geometry, Position};

use crate::driver::failure::FETCHES_WRONG_POSITIONS;
use crate::driver::object_layout::CULL_DISABLE;
use crate::hits::layout::{Triangle, words_in};

/// What an ordinary BLAS cannot vary within one geometry.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class {
    pub is_opaque: bool,
    pub is_two_sided: bool,
}

impl Class {
    pub const COUNT: usize = 4;

    fn number_of(geometry: Geometry) -> usize {
        let has = |flag| usize::from(geometry.flags & flag != 0);
        has(Geometry::OPAQUE) + 2 * has(CULL_DISABLE)
    }

    fn from_number(number: usize) -> Self {
        Self { is_opaque: number & 1 != 0, is_two_sided: number & 2 != 0 }
    }
}

/// The triangles of one class, laid out as a [`TriangleTable`](crate::hits::layout::TriangleTable).
pub struct Table {
    pub class: Class,
    /// The number of triangles in each geometry.
    pub counts: Vec<u32>,
    pub words: Vec<u32>,
    /// Where the triangles are whose positions a shader is to get wrong, in words.
    pub spoiled: Vec<usize>,
}

impl Table {
    fn new(class: Class, counts: Vec<u32>) -> Self {
        // A whole number of triangles comes first, so that any multiple of a triangle's size is one's start.
        let mut end = (counts.len() as u32).next_multiple_of(words_in::<Triangle>());
        let mut words = Vec::new();
        for count in &counts {
            words.push(end);
            end += count * words_in::<Triangle>();
        }
        words.resize(end as usize, 0);
        Self { class, counts, words, spoiled: Vec::new() }
    }

    /// One point, which keeps the bounds of an empty BLAS finite and cannot be hit.
    fn of_point() -> Self {
        Self::new(Class::from_number(0), vec![1])
    }
}

/// Calls `visit` with each triangle and its geometry. One that is not finite is inactive, and on
/// lavapipe would spoil the whole BLAS.
fn each_active_triangle(clusters: &[Cluster], mut visit: impl FnMut(Triangle, Geometry)) {
    let is_finite = |positions: &[Position]| positions.as_flattened().iter().all(|x| x.is_finite());
    for cluster in clusters {
        let all_are_finite = is_finite(&cluster.positions);
        for (index, (corners, &geometry)) in cluster.triangles().zip(&cluster.geometry).enumerate()
        {
            if all_are_finite || is_finite(&corners) {
                let [first, second, third] = corners;
                let triangle = Triangle {
                    first,
                    second,
                    third,
                    cluster_id: cluster.id.0,
                    geometry_index: geometry.index,
                    primitive_index: index as u32,
                };
                visit(triangle, geometry);
            }
        }
    }
}

/// A table for each class that has triangles, and at least one. A triangle goes into the geometry of
/// its own index if that is below `geometry_limit`, and otherwise into geometry 0.
pub fn sort_into_tables(clusters: &mut [Cluster], geometry_limit: u32) -> Vec<Table> {
    sort_spatially(clusters);
    let place = |geometry: Geometry| {
        let index = if geometry.index < geometry_limit { geometry.index } else { 0 };
        (Class::number_of(geometry), index as usize)
    };
    let mut counts: [Vec<u32>; Class::COUNT] = Default::default();
    each_active_triangle(clusters, |_, geometry| {
        let (class, index) = place(geometry);
        if counts[class].len() <= index {
            counts[class].resize(index + 1, 0);
        }
        counts[class][index] += 1;
    });

    let table = |(number, counts)| Table::new(Class::from_number(number), counts);
    let mut tables: Vec<_> = counts.into_iter().enumerate().map(table).collect();
    let mut next: Vec<_> = tables.iter().map(|it| it.words[..it.counts.len()].to_vec()).collect();
    each_active_triangle(clusters, |triangle, geometry| {
        let (class, index) = place(geometry);
        let start = next[class][index] as usize;
        next[class][index] += words_in::<Triangle>();
        let words: &[u32] = bytemuck::cast_slice(std::slice::from_ref(&triangle));
        tables[class].words[start..][..words.len()].copy_from_slice(words);
        if geometry.flags & FETCHES_WRONG_POSITIONS != 0 {
            tables[class].spoiled.push(start);
        }
    });
    tables.retain(|table| !table.counts.is_empty());
    if tables.is_empty() {
        tables.push(Table::of_point());
    }
    tables
}

/// lavapipe builds its tree from triangles in the order given, and is slow unless neighbours are near.
fn sort_spatially(clusters: &mut [Cluster]) {
    let place = |cluster: &Cluster, axis: usize| {
        cluster.positions.first().map_or(0.0, |position| position[axis])
    };
    if clusters.len() < 3 {
        return;
    }
    let extent = |axis: usize| {
        let places = clusters.iter().map(|cluster| place(cluster, axis));
        places.clone().fold(f32::MIN, f32::max) - places.fold(f32::MAX, f32::min)
    };
    let axis = (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
    let middle = clusters.len() / 2;
    clusters.select_nth_unstable_by(middle, |a, b| place(a, axis).total_cmp(&place(b, axis)));
    let (near, far) = clusters.split_at_mut(middle);
    sort_spatially(near);
    sort_spatially(far);
}
