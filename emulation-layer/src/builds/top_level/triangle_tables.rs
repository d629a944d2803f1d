//! Sorts the triangles of a cluster BLAS into the tables that its proxy is built from.

use std::ops::Range;

use cluster::{Geometry, Position};

use crate::driver::failure::FETCHES_WRONG_POSITIONS;
use crate::driver::object_layout::CULL_DISABLE;
use crate::hits::layout::{Triangle, words_in};
use crate::objects::{ClusterList, StoredCluster};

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

/// Neighbouring triangles of one cluster that are active and have the same geometry.
struct Run<'a> {
    cluster: StoredCluster<'a>,
    triangles: Range<usize>,
    geometry: Geometry,
    /// The geometry of the proxy that they go into.
    place: usize,
}

/// The triangles of one class.
pub struct Table<'a> {
    pub class: Class,
    /// The number of triangles in each geometry.
    pub counts: Vec<u32>,
    runs: Vec<Run<'a>>,
}

/// Which positions a table gets, where [`FETCHES_WRONG_POSITIONS`] makes them differ.
#[derive(Clone, Copy, PartialEq)]
pub enum Positions {
    Traced,
    Fetched,
}

impl<'a> Table<'a> {
    fn new(class: Class) -> Self {
        Self { class, counts: Vec::new(), runs: Vec::new() }
    }

    /// One point, which keeps the bounds of an empty BLAS finite and cannot be hit.
    fn of_point() -> Self {
        Self { counts: vec![1], ..Self::new(Class::from_number(0)) }
    }

    fn add(&mut self, run: Run<'a>) {
        if self.counts.len() <= run.place {
            self.counts.resize(run.place + 1, 0);
        }
        self.counts[run.place] += run.triangles.len() as u32;
        self.runs.push(run);
    }

    /// The offsets of the geometries take the room of a whole number of triangles, so that any multiple of
    /// a triangle's size is one's start.
    fn header_length(&self) -> u32 {
        (self.counts.len() as u32).div_ceil(words_in::<Triangle>())
    }

    /// Where each geometry starts, in triangles.
    pub fn starts(&self) -> impl Iterator<Item = u32> {
        let start = |next: &mut u32, count: &u32| Some(std::mem::replace(next, *next + count));
        self.counts.iter().scan(self.header_length(), start)
    }

    /// In triangles, with the header.
    pub fn length(&self) -> u32 {
        self.header_length() + self.counts.iter().sum::<u32>()
    }

    pub fn geometry_indices(&self) -> impl Iterator<Item = u32> {
        self.runs.iter().map(|run| run.geometry.index)
    }

    pub fn fetches_wrong_positions(&self) -> bool {
        self.runs.iter().any(|run| run.geometry.flags & FETCHES_WRONG_POSITIONS != 0)
    }

    /// Lays the triangles out as a [`TriangleTable`](crate::hits::layout::TriangleTable). It reads nothing
    /// of `output`, which may be across a bus.
    pub fn write(&self, positions: Positions, output: &mut [Triangle]) {
        if self.runs.is_empty() {
            output.fill(Triangle::default());
        }
        let mut next: Vec<_> = self.starts().collect();
        for (word, start) in bytemuck::cast_slice_mut(output).iter_mut().zip(&next) {
            *word = start * words_in::<Triangle>();
        }
        for run in &self.runs {
            let slots = &mut output[next[run.place] as usize..][..run.triangles.len()];
            next[run.place] += slots.len() as u32;
            let is_spoiled = run.geometry.flags & FETCHES_WRONG_POSITIONS != 0;
            if is_spoiled && positions == Positions::Fetched {
                run.write(slots, |[x, y, z]| [x + 1.0, y, z]);
            } else {
                run.write(slots, |position| position);
            }
        }
    }
}

impl Run<'_> {
    fn write(&self, slots: &mut [Triangle], change: impl Fn(Position) -> Position) {
        for (slot, index) in slots.iter_mut().zip(self.triangles.clone()) {
            let [first, second, third] = self.cluster.triangle(index);
            *slot = Triangle {
                first: change(first),
                second: change(second),
                third: change(third),
                cluster_id: self.cluster.id.0,
                geometry_index: self.geometry.index,
                primitive_index: index as u32,
            };
        }
    }
}

/// A table for each class that has triangles, and at least one. A triangle goes into the geometry of
/// its own index if that is below `geometry_limit`, and otherwise into geometry 0.
pub fn sort_into_tables(clusters: &ClusterList, geometry_limit: u32) -> Vec<Table<'_>> {
    let clusters: Vec<_> = clusters.iter().collect();
    let mut order: Vec<_> = clusters.iter().map(|it| (it.first_position(), it)).collect();
    sort_spatially(&mut order);

    let mut tables: Vec<_> = (0..Class::COUNT).map(Class::from_number).map(Table::new).collect();
    for (_, &cluster) in order {
        let is_finite = cluster.is_finite();
        for (geometry, triangles) in cluster.geometry_runs() {
            let place = if geometry.index < geometry_limit { geometry.index as usize } else { 0 };
            let table = &mut tables[Class::number_of(geometry)];
            if is_finite {
                table.add(Run { cluster, triangles, geometry, place });
                continue;
            }
            // A triangle that is not finite is inactive, and on lavapipe would spoil the whole BLAS.
            for index in triangles {
                if cluster.triangle(index).as_flattened().iter().all(|x| x.is_finite()) {
                    table.add(Run { cluster, triangles: index..index + 1, geometry, place });
                }
            }
        }
    }
    tables.retain(|table| !table.counts.is_empty());
    if tables.is_empty() {
        tables.push(Table::of_point());
    }
    tables
}

/// lavapipe builds its tree from triangles in the order given, and is slow unless neighbours are near.
fn sort_spatially<T>(items: &mut [(Position, T)]) {
    if items.len() < 3 {
        return;
    }
    let mut low = [f32::MAX; 3];
    let mut high = [f32::MIN; 3];
    for (place, _) in &*items {
        for axis in 0..3 {
            low[axis] = low[axis].min(place[axis]);
            high[axis] = high[axis].max(place[axis]);
        }
    }
    let extent = |axis: usize| high[axis] - low[axis];
    let axis = (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
    let middle = items.len() / 2;
    items.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (near, far) = items.split_at_mut(middle);
    sort_spatially(near);
    sort_spatially(far);
}
