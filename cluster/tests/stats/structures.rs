//! The figures of a BLAS and of a TLAS.

use clastrace_cluster::scene::Instance;
use clastrace_cluster::stats::{Figure, Stats};
use clastrace_cluster::{Address, Event, Operation, Position};
use fixtures::{Random, bottom_level, floats, place_of, top_level};

use crate::session::{assert_figure, at, cluster, event, point, stats};

const BLAS: Address = Address(0x100_0000);
const TLAS: Address = Address(0x200_0000);

/// The lowest and the highest corner.
type Corners = [Position; 2];

fn area([low, high]: Corners) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|axis| f64::from(high[axis] - low[axis]));
    2.0 * (x * y + y * z + z * x)
}

/// For boxes that are not flat.
fn overlap_of_all_pairs(boxes: &[Corners]) -> f64 {
    let mut total = 0.0;
    for (at, own) in boxes.iter().enumerate() {
        for (_, other) in boxes.iter().enumerate().filter(|it| it.0 != at) {
            let low = [0, 1, 2].map(|axis| own[0][axis].max(other[0][axis]));
            let high = [0, 1, 2].map(|axis| own[1][axis].min(other[1][axis]));
            if (0..3).all(|axis| low[axis] < high[axis]) {
                total += area([low, high]) / area(*own);
            }
        }
    }
    total / boxes.len() as f64
}

fn random_boxes(count: usize, room: u64) -> Vec<Corners> {
    let mut random = Random(count as u64);
    let one = |_| {
        let low = point(&mut random, room);
        let size = point(&mut random, 6);
        [low, [0, 1, 2].map(|axis| low[axis] + size[axis] + 1.0)]
    };
    (0..count).map(one).collect()
}

/// Cluster N fills box N, with 1 + N % 3 triangles. The BLAS has them all, and a null reference.
fn builds(boxes: &[Corners]) -> [Event; 2] {
    let one = |(id, &[low, high]): (u32, &Corners)| {
        let indices = [0, 1, 2].repeat(1 + id as usize % 3);
        cluster(id, &[low, high, [low[0], high[1], low[2]]], &indices, place_of(id))
    };
    let clusters: Vec<_> = (0..).zip(boxes).map(one).collect();
    let references: Vec<_> = clusters.iter().map(|it| it.to).chain([Address::NULL]).collect();
    [
        event(0, 1, Operation::BuildCluster, &clusters),
        event(1, 1, Operation::BuildBottomLevel, &[bottom_level(&references, BLAS)]),
    ]
}

fn overlap(stats: &Stats) -> f64 {
    at(stats, BLAS).value(Figure::Overlap).unwrap()
}

#[test]
fn a_blas_has_the_overlap_of_all_pairs_and_the_cost_of_all_its_clusters() {
    for count in [1, 2, 17, 100, 512] {
        let boxes = random_boxes(count, 12);
        let stats = stats(builds(&boxes));
        let low = [0, 1, 2].map(|axis| boxes.iter().map(|it| it[0][axis]).fold(99.0, f32::min));
        let high = [0, 1, 2].map(|axis| boxes.iter().map(|it| it[1][axis]).fold(0.0, f32::max));
        let triangles = |at: usize| (1 + at % 3) as f64;
        let weighted: f64 = (0..count).map(|at| triangles(at) * area(boxes[at])).sum();
        for (figure, expected) in [
            (Figure::Clusters, count as f64),
            (Figure::Triangles, (0..count).map(triangles).sum()),
            (Figure::BoxArea, area([low, high])),
            (Figure::Overlap, overlap_of_all_pairs(&boxes)),
            (Figure::SurfaceAreaCost, weighted / area([low, high])),
        ] {
            assert_figure(at(&stats, BLAS), figure, expected);
        }
    }
}

#[test]
fn the_overlap_of_a_large_blas_is_estimated_within_a_tenth() {
    let boxes = random_boxes(2500, 40);
    let ratio = overlap(&stats(builds(&boxes))) / overlap_of_all_pairs(&boxes);
    assert!((0.9..1.1).contains(&ratio), "{ratio}");
}

#[test]
fn boxes_side_by_side_do_not_overlap_and_equal_ones_do_even_if_flat() {
    for depth in [0.0, 1.0] {
        let from = |x: f32| [[x, 0.0, 0.0], [x + 1.0, 1.0, depth]];
        assert_eq!(overlap(&stats(builds(&[from(0.0), from(1.0)]))), 0.0);
        assert_eq!(overlap(&stats(builds(&[from(0.0); 3]))), 2.0);
    }
}

#[test]
fn a_tlas_has_the_overlap_of_its_instances_where_they_stand() {
    let mut random = Random(3);
    let offsets: Vec<_> = (0..60).map(|_| point(&mut random, 9)).collect();
    // A quarter turn about z, and twice the size along it.
    let instance = |&[x, y, z]: &Position| {
        let mut instance = Instance::at_origin(BLAS);
        let rows = [0.0, -1.0, 0.0, x, 1.0, 0.0, 0.0, y, 0.0, 0.0, 2.0, z];
        instance.0[..48].copy_from_slice(&floats(rows));
        instance
    };
    let inactive = Instance::at_origin(Address::NULL);
    let instances: Vec<_> = [inactive].into_iter().chain(offsets.iter().map(instance)).collect();
    let tlas = event(2, 1, Operation::BuildTopLevel, &[top_level(&instances, TLAS)]);
    let stats = stats(builds(&[[[0.0; 3], [1.0, 2.0, 3.0]]]).into_iter().chain([tlas]));

    let placed = |&[x, y, z]: &Position| [[x - 2.0, y, z], [x, y + 1.0, z + 6.0]];
    let boxes: Vec<_> = offsets.iter().map(placed).collect();
    assert_figure(at(&stats, TLAS), Figure::Overlap, overlap_of_all_pairs(&boxes));
    assert_figure(at(&stats, TLAS), Figure::Instances, 60.0);
    assert_figure(at(&stats, TLAS), Figure::Triangles, 60.0);
    assert_figure(at(&stats, BLAS), Figure::References, 60.0);
}
