//! The file gives back what was written, and expects to be cut short or damaged.

#![allow(clippy::unwrap_used)]

extern crate clastrace_traces as traces;

use std::fs;

use cluster::{Event, Gap, GapReason};
use fixtures::hostile::every_kind_of_event;
use fixtures::{builds, read, write, writer};
use traces::{Condition, Error, Trace};

#[test]
fn a_file_cut_at_any_byte_gives_its_whole_blocks() {
    let (file, events) = (tempfile::NamedTempFile::new().unwrap(), every_kind_of_event());
    write(file.path(), &events);
    let mut whole = Trace::open(file.path()).unwrap();
    assert_eq!(
        (whole.condition(), read(&mut whole).unwrap()),
        (Condition::Complete, events.clone())
    );

    let mut counts = Vec::new();
    for size in (16..whole.file_size()).rev() {
        file.as_file().set_len(size).unwrap();
        let mut cut = Trace::open(file.path()).unwrap();
        let kept = read(&mut cut).unwrap();
        assert!(
            cut.condition() == Condition::CutShort && events.starts_with(&kept),
            "cut at {size}"
        );
        // Scanning finds what the index held.
        assert!(kept.len() < events.len() || cut.summary() == whole.summary());
        counts.push(kept.len());
    }
    counts.dedup();
    assert_eq!(counts, (0..=events.len()).rev().collect::<Vec<_>>());
}

#[test]
fn no_flipped_bit_goes_unnoticed_or_costs_more_than_its_block() {
    let (file, mut events) = (tempfile::NamedTempFile::new().unwrap(), every_kind_of_event());
    events.insert(3, Event::Command(builds(0, 0..50)));
    write(file.path(), &events);
    let whole = fs::read(file.path()).unwrap();
    for (byte, end) in
        (0..whole.len()).flat_map(|byte| [(byte, whole.len()), (byte, whole.len() - 1)])
    {
        let mut bytes = whole.clone();
        bytes[byte] ^= 1 << (byte % 8);
        fs::write(file.path(), &bytes[..end]).unwrap();
        match Trace::open(file.path())
            .and_then(|mut trace| Ok((read(&mut trace)?, trace.condition())))
        {
            Ok((mut kept, Condition::Damaged { offset, .. })) => {
                kept.retain(|it| {
                    !matches!(it, Event::Gap(Gap { reason: GapReason::Damaged { .. }, .. }))
                });
                // The two builds of those clusters share a data block.
                assert!(offset <= byte as u64 && kept.len() + 2 >= events.len(), "byte {byte}");
                assert!(kept.iter().all(|it| events.contains(it)), "byte {byte}");
            }
            // The bit is in a last block that is not whole.
            Ok((kept, Condition::CutShort)) => {
                assert!(end < whole.len() && byte + 8 >= whole.len() && kept == events)
            }
            Err(Error::Damaged { offset: 0, .. }) => assert!((8..16).contains(&byte)),
            Err(Error::NotATrace) => assert!(byte < 8),
            other => panic!("byte {byte}: {other:?}"),
        }
    }
}

#[test]
fn equal_data_is_stored_once() {
    let file = tempfile::NamedTempFile::new().unwrap();
    // Large enough for a column to take several blocks.
    let events: Vec<_> = (0..3).map(|index| Event::Command(builds(index, 0..40_000))).collect();
    write(file.path(), &events[..1]);
    let first = file.path().metadata().unwrap().len();
    write(file.path(), &events);
    let mut trace = Trace::open(file.path()).unwrap();
    assert!(trace.file_size() < first + 1000, "{} after {first}", trace.file_size());
    assert!(read(&mut trace).unwrap() == events);
}

#[test]
fn provisional_events_and_an_index_give_way_to_the_next_write() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let [first, hanging, second, third] = [(0, 0..20), (1, 20..40), (1, 20..40), (2, 40..60)]
        .map(|(index, ids)| Event::Command(builds(index, ids)));
    let on_disk = || read(&mut Trace::open(file.path()).unwrap()).unwrap();
    let mut writer = writer(file.path());
    writer.write(&first).and_then(|()| writer.write_provisionally(&hanging)).unwrap();
    assert_eq!(on_disk(), [first.clone(), hanging]);
    writer.write(&second).and_then(|()| writer.finish()).unwrap();
    writer.write(&third).and_then(|()| writer.finish()).unwrap();
    assert_eq!(on_disk(), [first, second, third]);
}
