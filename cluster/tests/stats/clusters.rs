//! The figures of one CLAS.

use clastrace_cluster::records::TriangleInfo;
use clastrace_cluster::stats::{Distribution, Figure, Stats};
use clastrace_cluster::{ClusterId, ObjectKind, Operation, Position, Source};
use fixtures::{Random, SIZE, floats, place_of};

use crate::session::{assert_figure, at, cluster, event, point, stats};

fn squared_distance(a: Position, b: Position) -> f64 {
    a.iter().zip(b).map(|(&a, b)| (f64::from(a) - f64::from(b)).powi(2)).sum()
}

/// Heron's formula in squares, which is exact for small whole coordinates.
fn area([a, b, c]: [Position; 3]) -> f64 {
    let [x, y, z] = [squared_distance(a, b), squared_distance(b, c), squared_distance(c, a)];
    (4.0 * x * y - (x + y - z).powi(2)).sqrt() / 4.0
}

fn is_same([a, b, c]: [Position; 3], other: [Position; 3]) -> bool {
    [[a, b, c], [a, c, b], [b, a, c], [b, c, a], [c, a, b], [c, b, a]].contains(&other)
}

#[test]
fn random_clusters_have_the_figures_that_brute_force_gives() {
    let mut random = Random(1);
    let mut seen = [0; 2];
    for id in 0..300 {
        // So few places that triangles often collapse or coincide.
        let positions: Vec<_> = (0..6).map(|_| point(&mut random, 3)).collect();
        let more = 3 * random.below(7);
        let indices: Vec<_> = (0..6).chain((0..more).map(|_| random.below(6) as u8)).collect();
        let record = cluster(id, &positions, &indices, place_of(0));
        let stats = stats([event(0, 1, Operation::BuildCluster, &[record])]);
        let object = at(&stats, place_of(0));

        let corners = indices.as_chunks::<3>().0.iter();
        let triangles: Vec<_> = corners.map(|it| it.map(|at| positions[usize::from(at)])).collect();
        let side = |axis: usize| {
            let pairs = positions.iter().flat_map(|a| positions.iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| f64::from(a[axis] - b[axis])).fold(0.0, f64::max)
        };
        let box_area = 2.0 * (side(0) * side(1) + side(1) * side(2) + side(0) * side(2));
        let edges = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let longest = edges.map(|(a, b)| squared_distance(a, b).sqrt()).fold(0.0, f64::max);
        let total_area: f64 = triangles.iter().copied().map(area).sum();
        let degenerate = triangles.iter().filter(|&&it| area(it) == 0.0).count();
        let is_repeat = |&at: &usize| triangles[..at].iter().any(|&it| is_same(it, triangles[at]));
        let duplicate = (0..triangles.len()).filter(is_repeat).count();
        let count = triangles.len() as f64;

        assert_eq!(object.cluster_id(), Some(ClusterId(id)));
        for (figure, expected) in [
            (Figure::Triangles, count),
            (Figure::Vertices, 6.0),
            (Figure::TriangleFill, count / 8.0),
            (Figure::VertexFill, 0.75),
            (Figure::BoxArea, box_area),
            (Figure::LongestEdge, longest),
            (Figure::TriangleArea, total_area),
            (Figure::DegenerateTriangles, degenerate as f64),
            (Figure::DuplicateTriangles, duplicate as f64),
            (Figure::BytesPerTriangle, f64::from(SIZE) / count),
            (Figure::TruncatedVertices, 0.0),
        ] {
            assert_figure(object, figure, expected);
        }
        if total_area > 0.0 {
            assert_figure(object, Figure::BoxAreaRatio, box_area / total_area);
        } else {
            assert_eq!(object.value(Figure::BoxAreaRatio), None);
        }
        seen[0] += degenerate;
        seen[1] += duplicate;
    }
    assert!(seen.iter().all(|&count| count > 20), "{seen:?}");
}

#[test]
fn a_triangle_that_is_not_finite_is_left_out_and_a_huge_one_does_not_overflow() {
    let positions =
        [[0.0; 3], [1e30, 0.0, 0.0], [0.0, 1e30, 0.0], [0.0, 0.0, 5e30], [f32::NAN, 0.0, 0.0]];
    let record = cluster(0, &positions, &[0, 1, 2, 0, 3, 4], place_of(0));
    let stats = stats([event(0, 1, Operation::BuildCluster, &[record])]);
    assert_figure(&stats.objects[0], Figure::InactiveTriangles, 1.0);
    assert_figure(&stats.objects[0], Figure::BoxArea, 2e60);
    assert_figure(&stats.objects[0], Figure::LongestEdge, 2e60_f64.sqrt());
}

#[test]
fn an_instantiation_is_measured_after_its_templates_truncation() {
    // Two bits of the mantissa stay, so between 1 and 2 the steps are quarters.
    let template = fixtures::triangles(Operation::BuildTemplate, 40, place_of(0))
        .change(|it: &mut TriangleInfo| it.truncate_bits = 21);
    let instance = fixtures::instance(place_of(0), 2, place_of(1))
        .with(Source::Vertices, floats([0.0, 0.0, 0.0, 1.3, 0.0, 0.0, 1.03, 1.54, 0.0]));
    let stats = stats([
        event(0, 1, Operation::BuildTemplate, &[template]),
        event(1, 3, Operation::Instantiate, &[instance]),
    ]);
    let [template, clas] = &stats.objects[..] else { panic!() };
    assert_eq!((clas.cluster_id(), &clas.parts[..]), (Some(ClusterId(42)), &[0][..]));
    assert_figure(clas, Figure::BoxArea, 2.0 * 1.25 * 1.5);
    assert_figure(clas, Figure::TruncatedVertices, 2.0);
    assert_figure(clas, Figure::TruncationDistance, f64::from(1.3_f32) - 1.25);
    assert_figure(template, Figure::Age, 2.0);
    assert_figure(template, Figure::References, 1.0);
    assert_eq!(template.value(Figure::BoxArea), None);
}

#[test]
fn a_record_that_cannot_be_decoded_keeps_its_id_and_has_no_shape() {
    let record = fixtures::triangles(Operation::BuildCluster, 9, place_of(0))
        .with(Source::Vertices, Vec::new());
    let stats = stats([event(0, 1, Operation::BuildCluster, &[record])]);
    assert_eq!(stats.objects[0].cluster_id(), Some(ClusterId(9)));
    assert_eq!(stats.objects[0].value(Figure::BoxArea), None);
}

#[test]
fn percentiles_and_the_worst_few_are_those_of_the_sorted_values() {
    let it = Distribution::of((0..200).map(|at| f64::from(at * 77 % 200 + 1)).collect()).unwrap();
    let expected = [1.0, 100.0, 180.0, 198.0, 200.0, 100.5];
    assert_eq!([it.least, it.median, it.p90, it.p99, it.most, it.mean], expected);
    assert_eq!(Distribution::of(Vec::new()), None);

    // The first coordinate of each of these is its ID.
    let records =
        [5, 9, 2, 7, 3].map(|id| fixtures::triangles(Operation::BuildCluster, id, place_of(id)));
    let stats = stats([event(0, 1, Operation::BuildCluster, &records)]);
    let worst = Stats::worst(&stats.distinct(ObjectKind::Cluster), Figure::BoxArea, 3);
    let worst: Vec<_> = worst.iter().map(|(it, area)| (it.id.record.0, *area)).collect();
    assert_eq!(worst, [(1, 18.0), (3, 14.0), (0, 10.0)]);
}
