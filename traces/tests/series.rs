//! Commands that are coded against earlier frames come back bit for bit, and small.

#![allow(clippy::unwrap_used)]

extern crate clastrace_traces as traces;

use cluster::records::{BottomLevelInfo, InstantiateInfo};
use cluster::{Address, Command, Event, Limits, Mode, ObjectKind, Operation, Source};
use fixtures::{Random, TestRecord, command, floats, instance, read, write, write_with, writer};
use traces::{Outline, Role, Trace, Writer};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

const VERTICES: u32 = 24;

/// The writer of the subcommands, and that of a capture.
type SetUp = fn(Writer) -> Writer;
const WRITERS: [SetUp; 2] = [std::convert::identity, Writer::fast];

fn shuffle<T>(items: &mut [T], random: &mut Random) {
    (1..items.len()).for_each(|at| items.swap(at, random.below(at as u64 + 1) as usize));
}

/// Gives a cluster's vertex its number in the mesh.
type Topology = fn(u32, u32) -> u32;

/// Neighbours have half their vertices in common, in the same order.
const STRIP: Topology = |id, vertex| id * VERTICES / 2 + vertex;
/// Each vertex is in about four clusters, and has other neighbours in each, so zstd finds no long repeats.
const TANGLE: Topology =
    |id, vertex| (xxh3_64(&(id * VERTICES + vertex).to_le_bytes()) % 2400) as u32;

/// A cluster of a mesh that waves.
fn waving(topology: Topology, id: u32, time: u64, shares_buffer: bool) -> TestRecord {
    let position = |vertex: u32| {
        let along = topology(id, vertex) as f32;
        [(along * 1.7).sin(), (along * 0.3).cos(), along.sqrt()]
            .map(|it| 2.0 + it + (it + time as f32 / 90.0).sin())
    };
    let mut made =
        instance(Address(0x100 * u64::from(id)), id, Address(0x10_0000 + 0x100 * u64::from(id)));
    made.arrays[Source::Vertices] = floats((0..VERTICES).flat_map(position));
    made.change(|info: &mut InstantiateInfo| {
        info.vertex_buffer.0 += if shares_buffer { 0 } else { 4096 * u64::from(id) }
    })
}

fn frame(index: u64, records: &[TestRecord]) -> Command {
    command(index, Operation::Instantiate, ObjectKind::Cluster, records)
}

/// Frames in which anything may happen to the records.
fn restless(seed: u64) -> Vec<Event> {
    let (mut random, mut ids) = (Random(seed), (0..40).collect::<Vec<u32>>());
    let each = |index: u64| {
        match random.below(8) {
            0 => shuffle(&mut ids, &mut random),
            1 => ids.retain(|_| random.below(8) > 0),
            2 => ids.extend((0..random.below(12)).map(|_| random.below(90) as u32)),
            _ => {}
        }
        let shares = (seed + index / 25).is_multiple_of(2);
        let mut records: Vec<_> =
            ids.iter().map(|&id| waving(STRIP, id, index * (seed % 3), shares)).collect();
        let victim = random.below(records.len() as u64) as usize;
        match random.below(12) {
            0 => records[victim].arrays[Source::Vertices].truncate(12 * random.below(20) as usize),
            1 => records[victim].arrays[Source::Vertices].truncate(random.below(200) as usize),
            2 => records[victim].arrays[Source::Vertices][5] ^= 0x40,
            3 => records[victim].arrays[Source::Indices] = vec![7; random.below(300) as usize],
            _ => {}
        }
        let mut made = frame(index, &records);
        match (random.below(24), &mut made.header.parameters.input) {
            (0, _) => made.addresses.truncate(victim),
            (1, _) => made.sizes.clear(),
            (2, input) => input.mode = Mode::Implicit,
            (3, input) => {
                if let Limits::Triangles(limits) = &mut input.limits {
                    limits.vertex_format = 90
                }
            }
            (4, _) => {
                made = made.select(&(0..records.len()).step_by(1 + victim % 2).collect::<Vec<_>>())
            }
            _ => {}
        }
        Event::Command(made)
    };
    (0..80).map(each).collect()
}

#[test]
fn records_that_come_go_and_change_places_are_read_back_in_any_order() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for seed in 0..48 {
        let events = restless(seed / 2);
        write_with(WRITERS[seed as usize % 2](writer(file.path())), &events);
        let mut trace = Trace::open(file.path()).unwrap();
        assert!(read(&mut trace).unwrap() == events, "seed {seed}");

        let (outline, mut random) = (Outline::read(&mut trace).unwrap(), Random(seed));
        for item in (0..20).map(|_| random.below(80) as usize).collect::<Vec<_>>() {
            let (light, mut expected) = (random.below(2) == 0, events[item].clone());
            if let (Event::Command(command), true) = (&mut expected, light) {
                command.batch.columns[Source::Vertices] = Default::default();
            }
            let found =
                outline.load(&mut trace, item, if light { Role::Placing } else { Role::Chosen });
            assert!(found.unwrap() == expected, "seed {seed}, frame {item}");
        }
    }
}

/// The size of a trace of 64 frames, and of one frame's input.
fn sizes(
    set_up: SetUp,
    topology: Topology,
    speed: u64,
    shares_buffer: bool,
    shuffled: bool,
) -> (u64, u64) {
    let (file, mut random) = (tempfile::NamedTempFile::new().unwrap(), Random(1));
    let each = |index: u64| {
        let mut records: Vec<_> =
            (0..400).map(|id| waving(topology, id, speed * index, shares_buffer)).collect();
        // The first frame gives the order in which neighbours lie together.
        if shuffled && index > 0 {
            shuffle(&mut records, &mut random);
        }
        Event::Command(frame(index, &records))
    };
    let events: Vec<_> = (0..64).map(each).collect();
    write_with(set_up(writer(file.path())), &events);
    let mut trace = Trace::open(file.path()).unwrap();
    assert!(read(&mut trace).unwrap() == events);
    (trace.file_size(), trace.summary().total().input_bytes / 64)
}

#[test]
fn unchanged_input_costs_next_to_nothing_in_any_order() {
    for set_up in WRITERS {
        for shuffled in [false, true] {
            let (size, frame) = sizes(set_up, STRIP, 0, false, shuffled);
            assert!(size < frame + 63 * frame / 100, "{size} bytes for frames of {frame}");
        }
    }
}

#[test]
fn smooth_motion_is_predicted_in_any_order() {
    for set_up in WRITERS {
        let [(plain, frame), (shuffled, _)] =
            [false, true].map(|it| sizes(set_up, STRIP, 1, false, it));
        assert!(plain < 64 * frame / 3, "{plain} bytes for frames of {frame}");
        assert!(shuffled < plain * 21 / 20, "{shuffled} against {plain}");
    }
}

#[test]
fn a_shared_mesh_is_stored_once() {
    for set_up in WRITERS {
        let [apart, shared] = [false, true].map(|it| sizes(set_up, TANGLE, 1, it, true).0);
        assert!(shared < apart / 2, "{shared} against {apart}");
    }
}

/// Memory is used again only above some size, and threads start only for many chunks.
#[test]
fn large_arrays_that_grow_shrink_and_change_places_are_read_back() {
    let mut random = Random(1);
    let mut lengths = vec![2000; 12];
    let each = |index: u64| {
        lengths[random.below(12) as usize] = random.below(4000) as u32;
        lengths[0] = if (3..8).contains(&index) { 1_000_000 } else { 2000 };
        let record = |(id, &length): (u32, &u32)| {
            let coordinate = |it: u32| (it + id) as f32 * 0.37 * (index as f32 + 50.3).sqrt();
            waving(STRIP, id, 0, false)
                .with(Source::Vertices, floats((0..3 * length).map(coordinate)))
        };
        let mut records: Vec<_> = (0..).zip(&lengths).map(record).collect();
        shuffle(&mut records, &mut random);
        records.truncate(12 - usize::from(index % 5 == 4));
        Event::Command(frame(index, &records))
    };
    let events: Vec<_> = (0..40).map(each).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    for set_up in WRITERS {
        write_with(set_up(writer(file.path())), &events);
        assert!(read(&mut Trace::open(file.path()).unwrap()).unwrap() == events);
    }
}

/// Nothing is compressed here, so only packing can make the file small.
#[test]
fn a_capture_packs_references_into_the_bits_in_which_they_differ() {
    let mut random = Random(1);
    let mut level = |_| {
        let cluster = |_| Address((5 << 32) + 256 * random.below(2048));
        fixtures::bottom_level(&(0..256).map(cluster).collect::<Vec<_>>(), Address(0x100))
    };
    let records: Vec<_> = (0..100).map(&mut level).collect();
    let events =
        [Event::Command(command(0, Operation::BuildBottomLevel, ObjectKind::Cluster, &records))];
    let file = fixtures::hostile::fuzzing::packed(&events);
    // A difference takes 12 bits, and the headers of the groups under 1. A record's small arrays are 32 bytes.
    assert!(file.len() < 25_600 * 13 / 8 + 100 * 32 + 2000, "{} bytes", file.len());
    assert!(read(&mut Trace::of_bytes(file).unwrap()).unwrap() == events);
}

/// A capture stops keeping references that change in every frame, and has to notice when they settle.
#[test]
fn references_cost_little_again_once_they_stop_changing() {
    let levels = |index: u64, version: &dyn Fn(u64) -> u64| {
        let level = |id: u64| {
            let mut random = Random(xxh3_64(&(1000 * version(id) + id).to_le_bytes()));
            let clusters: Vec<_> = (0..256).map(|_| Address(256 * random.below(2048))).collect();
            fixtures::bottom_level(&clusters, Address(0x100))
                .change(|info: &mut BottomLevelInfo| info.references.0 += 2048 * id)
        };
        let mut records: Vec<_> = (0..100).map(level).collect();
        shuffle(&mut records, &mut Random(index));
        Event::Command(command(index, Operation::BuildBottomLevel, ObjectKind::Cluster, &records))
    };
    let anew = (0..7).map(|index| levels(index, &|_| index));
    let one_changes = (8..16).map(|index| levels(index, &|id| if id == 0 { index } else { 6 }));
    let events: Vec<_> = anew.chain([levels(7, &|_| 6)]).chain(one_changes).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = writer(file.path()).fast();
    let each = |event| {
        let before = writer.size();
        writer.write(event).and_then(|()| writer.flush()).unwrap();
        writer.size() - before
    };
    let growth: Vec<_> = events.iter().map(each).collect();
    assert!(growth[6] > 30_000 && growth[7] < 2000, "{growth:?}");
    assert!(growth[12..].iter().all(|&bytes| bytes < 4000), "{growth:?}");
    assert!(read(&mut Trace::open(file.path()).unwrap()).unwrap() == events);
}

#[test]
fn a_capture_is_readable_after_each_flush_of_a_large_frame() {
    let mut random = Random(1);
    let mut levels = |index: u64| {
        let mut level = |_| {
            let clusters: Vec<_> = (0..1000).map(|_| Address(random.below(1 << 62))).collect();
            fixtures::bottom_level(&clusters, Address(0x100))
        };
        let records: Vec<_> = (0..100 + 111 * index).map(&mut level).collect();
        Event::Command(command(index, Operation::BuildBottomLevel, ObjectKind::Cluster, &records))
    };
    let events: Vec<_> = (0..3).map(&mut levels).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer = writer(file.path()).fast();
    for (index, event) in events.iter().enumerate() {
        writer.write(event).and_then(|()| writer.flush()).unwrap();
        let size = file.path().metadata().unwrap().len();
        assert_eq!(size, writer.size());
        // Later frames are padded only if the file system has taken a direct write, and quickly.
        assert!(index > 0 || size.is_multiple_of(4096), "{size} bytes");
        assert!(read(&mut Trace::open(file.path()).unwrap()).unwrap() == events[..=index]);
    }
}

/// Chunks are packed on several threads at once, and equal ones may be on different threads.
#[test]
fn an_array_of_many_chunks_keeps_their_order_and_stores_equal_ones_once() {
    const CHUNK: usize = 1 << 20;
    let (file, mut random) = (tempfile::NamedTempFile::new().unwrap(), Random(1));
    let noise = [(); 3].map(|()| (0..CHUNK).map(|_| random.below(256) as u8).collect::<Vec<_>>());
    let mut made = waving(STRIP, 0, 0, false);
    made.arrays[Source::Indices] = [0, 0, 1, 0, 2, 2, 1].map(|it| &noise[it][..]).concat();
    made.arrays[Source::Indices].extend([1, 2, 3]);
    let events = [Event::Command(frame(0, &[made]))];
    write(file.path(), &events);
    let mut trace = Trace::open(file.path()).unwrap();
    assert!(read(&mut trace).unwrap() == events);
    assert_eq!(trace.file_size() as usize / CHUNK, 3);
}

/// The samples are too orderly for much of the coding. This file is `restless(1)` up to frame 40, in version 1.
#[test]
fn a_stored_series_reads_as_it_was_written() {
    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/restless-v1.clas");
    let mut hasher = Xxh3::new();
    for event in read(&mut Trace::open(&path).unwrap()).unwrap() {
        let Event::Command(command) = event else { panic!("{event:?}") };
        for (position, record) in (0..command.len()).map(|it| (it, command.record(it))) {
            let place = (
                command.record_index(position).0,
                command.addresses.get(position).map(|it| it.0),
                command.sizes.get(position),
            );
            hasher.update(format!("{place:?} {:?} {:?}", record.bytes, record.arrays.0).as_bytes());
        }
    }
    assert_eq!(hasher.digest(), 17748151699362032284);
}
