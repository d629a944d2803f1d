//! Makes sessions of clusters with any triangles.

use clastrace_cluster::records::TriangleInfo;
use clastrace_cluster::stats::{Collector, Figure, LiveObject, Stats};
use clastrace_cluster::{Address, Event, Frame, ObjectKind, Operation, Position, Source};
use fixtures::{Random, TestRecord, floats};

/// Every position has to be named by an index.
pub fn cluster(id: u32, positions: &[Position], indices: &[u8], to: Address) -> TestRecord {
    let record = fixtures::triangles(Operation::BuildCluster, id, to);
    let record = record.change(|it: &mut TriangleInfo| {
        it.triangle_count = indices.len() as u32 / 3;
        it.vertex_count = positions.len() as u32;
    });
    record
        .with(Source::Indices, indices.to_vec())
        .with(Source::Vertices, floats(positions.as_flattened().iter().copied()))
}

pub fn event(index: u64, frame: u64, operation: Operation, records: &[TestRecord]) -> Event {
    let mut command = fixtures::command(index, operation, ObjectKind::Cluster, records);
    command.header.frame = Frame(frame);
    Event::Command(command)
}

pub fn stats(events: impl IntoIterator<Item = Event>) -> Stats {
    let mut collector = Collector::default();
    for event in fixtures::set_up_events().into_iter().chain(events) {
        collector.observe(event);
    }
    collector.stats()
}

pub fn at(stats: &Stats, address: Address) -> &LiveObject {
    stats.objects.iter().find(|object| object.address == address).unwrap()
}

/// With whole coordinates below `limit`.
pub fn point(random: &mut Random, limit: u64) -> Position {
    [(); 3].map(|()| random.below(limit) as f32)
}

#[track_caller]
pub fn assert_figure(object: &LiveObject, figure: Figure, expected: f64) {
    let value = object.value(figure).unwrap_or_else(|| panic!("no {figure:?}"));
    let is_near = (value - expected).abs() <= 1e-6 * expected.abs();
    assert!(is_near, "{figure:?} of {} is {value}, not {expected}", object.id);
}
