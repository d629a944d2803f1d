//! What buffers hold, and what is rebuilt for nothing.

use clastrace_cluster::records::TriangleInfo;
use clastrace_cluster::stats::Figure;
use clastrace_cluster::{Address, BufferId, DeviceId, Event, ObjectKind, Operation, Source};
use fixtures::{Random, bottom_level, floats, moved, place_of, triangles};

use crate::session::{assert_figure, at, event, stats};

#[test]
fn a_buffers_bytes_are_those_of_a_model_that_follows_each_byte() {
    const BYTES: usize = 400;
    let start = Address(1 << 40);
    let blas = place_of(0);
    for seed in 0..60 {
        let mut random = Random(seed);
        let buffer = fixtures::buffer(BufferId(9), start.range(BYTES as u64), "small");
        let mut events = vec![Event::Buffer(buffer)];
        // The command whose object has each byte.
        let mut owners = [None; BYTES];
        let mut was_written = [false; BYTES];
        let mut named = Vec::new();
        for index in 0..40 {
            let size = 1 + random.below(30) as usize;
            let offset = random.below((BYTES - size) as u64) as usize;
            let range = start.offset(offset as u64).range(size as u64);
            let hit = owners[offset..offset + size].to_vec();
            owners = owners.map(|owner| owner.filter(|_| !hit.contains(&owner)));
            let is_release = index % 8 == 3;
            was_written[offset..offset + size].fill(!is_release);
            if is_release {
                events.push(Event::Released { device: DeviceId(0), range });
                continue;
            }
            owners[offset..offset + size].fill(Some(index));
            let record = triangles(Operation::BuildCluster, 0, range.start);
            let mut command = fixtures::command(
                2 * index,
                Operation::BuildCluster,
                ObjectKind::Cluster,
                &[record],
            );
            command.sizes = vec![size as u32];
            events.push(Event::Command(command));
            if index == 30 {
                named = owners.iter().flatten().copied().filter(|it| it % 2 == 0).collect();
                named.dedup();
                let first_byte = |it: &u64| owners.iter().position(|owner| *owner == Some(*it));
                let places = named.iter().map(|it| start.offset(first_byte(it).unwrap() as u64));
                let record = bottom_level(&places.collect::<Vec<_>>(), blas);
                events.push(event(61, 61, Operation::BuildBottomLevel, &[record]));
            }
        }
        let stats = stats(events);
        let used = stats.buffers.iter().find(|it| it.buffer.name == "small").unwrap();

        let live = owners.iter().flatten().count();
        let unreferenced = owners.iter().flatten().filter(|it| !named.contains(it)).count();
        let dead = (0..BYTES).filter(|&at| was_written[at] && owners[at].is_none()).count();
        let largest_hole = owners.split(Option::is_some).map(<[_]>::len).max().unwrap();
        assert_eq!(
            [used.live_bytes, used.unreferenced_bytes, used.dead_bytes, used.largest_hole.unwrap()],
            [live, unreferenced, dead, largest_hole].map(|it| it as u64)
        );
        let fragmentation = 1.0 - largest_hole as f64 / (BYTES - live) as f64;
        assert!((used.fragmentation().unwrap() - fragmentation).abs() < 1e-12);
    }
}

#[test]
fn the_source_that_a_move_leaves_is_alive_and_unreferenced() {
    let stats = stats([
        Event::Command(fixtures::builds(0, 0..1)),
        event(1, 1, Operation::Move, &[moved(place_of(0), place_of(5))]),
        event(2, 1, Operation::BuildBottomLevel, &[bottom_level(&[place_of(5)], place_of(9))]),
    ]);
    let [source, copy, _] = &stats.objects[..] else { panic!() };
    assert_eq!((source.id, source.references, copy.references), (copy.id, 0, 1));
    let distinct: Vec<_> =
        stats.distinct(ObjectKind::Cluster).iter().map(|it| it.address).collect();
    assert_eq!(distinct, [place_of(5)]);
}

#[test]
fn without_sizes_nothing_is_claimed_of_the_holes() {
    let mut command = fixtures::builds(1, 0..2);
    command.sizes.clear();
    let stats = stats([fixtures::builds(0, 0..2), command].map(Event::Command));
    let [pool] = &stats.buffers[..] else { panic!() };
    assert_eq!((pool.unsized_objects, pool.live_bytes, pool.dead_bytes), (2, 0, 0));
    assert_eq!(pool.fragmentation(), None);
}

#[test]
fn input_is_unchanged_whatever_its_order_and_addresses() {
    let frame = |frame: u64| {
        let still = |id: u32| {
            triangles(Operation::BuildCluster, id, place_of(id))
                .change(|it: &mut TriangleInfo| it.vertex_buffer.0 += 4096 * frame)
        };
        // It comes to rest in frame 3.
        let height = frame.min(3) as f32;
        let moving = still(2)
            .with(Source::Vertices, floats([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, height, 0.0]));
        let mut clusters = [still(0), still(1), moving];
        let mut references = [place_of(0), place_of(1)];
        clusters.rotate_left(frame as usize % 3);
        references.rotate_left(frame as usize % 2);
        let structures =
            [bottom_level(&references, place_of(10)), bottom_level(&[place_of(2)], place_of(11))];
        [
            event(2 * frame, frame, Operation::BuildCluster, &clusters),
            event(2 * frame + 1, frame, Operation::BuildBottomLevel, &structures),
        ]
    };
    for (frames, [still, moving]) in
        [(&[1, 2, 3][..], [2.0, 0.0]), (&[1, 2, 3, 4], [3.0, 1.0]), (&[3, 5], [0.0, 0.0])]
    {
        let stats = stats(frames.iter().copied().flat_map(frame));
        for (id, expected) in [(0, still), (1, still), (10, still), (2, moving), (11, moving)] {
            assert_figure(at(&stats, place_of(id)), Figure::UnchangedFrames, expected);
        }
    }
}
