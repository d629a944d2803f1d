//! The trace that most tests look at.

use cluster::layout::Struct;
use cluster::records::{GeometryWord, InstantiateInfo, TemplateInfo, TriangleInfo};
use cluster::scene::Instance;
use cluster::{Address, Command, DeviceId, Event, Frame, ObjectKind, Operation, Source};
use fixtures::{INPUTS, TestRecord, bottom_level, floats, moved, top_level, triangles};

pub const TEMPLATE: Address = Address(0x1000);
pub const CLUSTERS: [Address; 3] = [Address(0x2000), Address(0x2100), Address(0x2200)];
pub const BLAS: Address = Address(0x3000);
pub const MOVED: Address = Address(0x5000);

pub fn in_frame(frame: u64, mut command: Command, label: &str) -> Event {
    command.header.frame = Frame(frame);
    command.header.labels = vec![label.into()];
    Event::Command(command)
}

pub fn of_clusters(index: u64, operation: Operation, records: &[TestRecord]) -> Command {
    fixtures::command(index, operation, ObjectKind::Cluster, records)
}

fn template() -> TestRecord {
    let record =
        triangles(Operation::BuildTemplate, 100, TEMPLATE).change(|it: &mut TriangleInfo| {
            it.truncate_bits = 20;
            it.base_geometry_index = 5;
            it.geometry_buffer = INPUTS.start.offset(32);
        });
    let word = GeometryWord { index: 2, reserved: 0, flags: 4 };
    record
        .change(|it: &mut TemplateInfo| it.bounds_limit = INPUTS.start.offset(1 << 20))
        .with(Source::GeometryWords, word.to_bytes())
        .with(Source::Bounds, floats([-4.0, -2.0, -2.0, 4.0, 2.0, 2.0]))
}

/// Three triangles side by side around the origin, of which the middle one has the given height.
fn instances(height: f32) -> Vec<TestRecord> {
    let each = |(number, to): (u32, Address)| {
        let x = 2.0 * number as f32 - 2.0;
        let top = if number == 1 { height } else { 1.0 };
        let record =
            fixtures::instance(TEMPLATE, 10 * number, to).change(|it: &mut InstantiateInfo| {
                it.geometry_index_offset = number;
                it.vertex_buffer.0 += 64 * u64::from(number);
            });
        record.with(Source::Vertices, floats([x - 1.0, -1.0, 0.0, x + 1.0, -1.0, 0.0, x, top, 0.0]))
    };
    (0..).zip(CLUSTERS).map(each).collect()
}

/// Frame 1 builds a template (command 0). Frames 1 and 2 each instantiate it (1, 4), and build a BLAS (2, 5)
/// and a TLAS (3, 6). Frame 3 moves the first CLAS (7), whose memory is then freed, and builds 20 CLAS (8).
/// Record 12 of those declares too few vertices.
pub fn events() -> Vec<Event> {
    let mut events = fixtures::set_up_events();
    events.push(in_frame(1, of_clusters(0, Operation::BuildTemplate, &[template()]), "load"));
    for (frame, first, height) in [(1, 1, 1.1), (2, 4, 1.75)] {
        let tlas = top_level(
            &[Instance::at_origin(Address::NULL), Instance::at_origin(BLAS)],
            Address(0x4000),
        );
        events.extend([
            in_frame(frame, of_clusters(first, Operation::Instantiate, &instances(height)), "skin"),
            in_frame(
                frame,
                of_clusters(
                    first + 1,
                    Operation::BuildBottomLevel,
                    &[bottom_level(&CLUSTERS, BLAS)],
                ),
                "hero",
            ),
            in_frame(frame, of_clusters(first + 2, Operation::BuildTopLevel, &[tlas]), "world"),
        ]);
    }
    events.push(in_frame(
        3,
        of_clusters(7, Operation::Move, &[moved(CLUSTERS[0], MOVED)]),
        "compact",
    ));
    events.push(Event::Released { device: DeviceId(0), range: MOVED.range(256) });
    let mut builds: Vec<_> = (0..20)
        .map(|at| triangles(Operation::BuildCluster, 500 + at, fixtures::place_of(500 + at)))
        .collect();
    builds[12] = builds[12].clone().change(|it: &mut TriangleInfo| it.vertex_count = 2);
    events.push(in_frame(3, of_clusters(8, Operation::BuildCluster, &builds), "stream"));
    events
}
