//! Files of each version, and files with what a later release may add to version 2.

#![allow(clippy::unwrap_used)]

use clastrace_traces::{Condition, Error, OutputFile, Trace, UnknownPart, keep_last_frames};
use cluster::{Address, Event, Gap, GapReason, Input, ObjectKind, Operation, Outcome};
use fixtures::hostile::blocks::{self, reseal};
use fixtures::hostile::forger::{Addition, Forger};
use fixtures::hostile::fuzzing::uncompressed;
use fixtures::hostile::{GROWING_STRUCTS, every_kind_of_event};
use fixtures::{TestRecord, read};

/// The file as it is, and cut short so that it has to be scanned.
fn indexed_and_scanned(file: &[u8]) -> [Result<Trace, Error>; 2] {
    [file, &file[..file.len() - 1]].map(|bytes| Trace::of_bytes(bytes.to_vec()))
}

fn unknown_parts(trace: &Trace) -> Vec<UnknownPart> {
    trace.unknown_parts().cloned().collect()
}

/// Gives the events, once it is sure that the part is named on opening and is no damage.
#[track_caller]
fn read_past(addition: Addition, events: &[Event], part: &UnknownPart) -> Vec<Event> {
    let [indexed, scanned] =
        indexed_and_scanned(&Forger::with(addition).file(events)).map(|trace| {
            let mut trace = trace.unwrap();
            assert_eq!(unknown_parts(&trace), std::slice::from_ref(part), "{addition:?}");
            let events = read(&mut trace).unwrap();
            assert_eq!(unknown_parts(&trace), std::slice::from_ref(part), "{addition:?}");
            assert!(!matches!(trace.condition(), Condition::Damaged { .. }), "{addition:?}");
            events
        });
    assert_eq!(indexed, scanned);
    indexed
}

/// A command of each operation, and a copy of each kind of object.
fn every_operation() -> Vec<Event> {
    let command = |operation: Operation| {
        let bytes = vec![0; operation.record_layout().size];
        let record = TestRecord { bytes, arrays: Default::default(), to: Address(0x100) };
        fixtures::command(0, operation, ObjectKind::Template, &[record])
    };
    let copy = |&kind: &ObjectKind| {
        let mut copy = command(Operation::Copy);
        copy.header.parameters.input = Input::of_copy(kind);
        copy
    };
    let others = Operation::ALL[..12].iter().copied().filter(|&it| it != Operation::Copy);
    others.map(command).chain(ObjectKind::ALL[..5].iter().map(copy)).map(Event::Command).collect()
}

#[test]
fn both_versions_are_as_documented() {
    let events = [every_kind_of_event(), every_operation()].concat();
    let mut written = Trace::of_bytes(uncompressed(&events)).unwrap();
    assert_eq!(written.version(), 2);
    assert_eq!(read(&mut written).unwrap(), events);
    for version in [1, 2] {
        for trace in indexed_and_scanned(&Forger::of_version(version).file(&events)) {
            let mut trace = trace.unwrap();
            assert_eq!(trace.version(), version);
            assert_eq!(read(&mut trace).unwrap(), events);
            assert_eq!(unknown_parts(&trace), []);
            for &operation in Operation::ALL {
                assert_eq!(
                    trace.summary().operation(operation),
                    written.summary().operation(operation)
                );
            }
        }
    }
}

#[test]
fn unknown_kinds_members_and_columns_are_skipped_and_named_once() {
    let events = every_kind_of_event();
    let event_kind = UnknownPart::EventKind { number: 40, name: "barrier".into() };
    let block_kind = UnknownPart::BlockKind { number: 9, name: "thumbnails".into() };
    let mut cases = vec![
        (Addition::EventKind { must_understand: false }, event_kind),
        (Addition::BlockKind { must_understand: false }, block_kind),
        (Addition::Column, UnknownPart::Columns),
    ];
    cases.extend(GROWING_STRUCTS.map(|of| (Addition::Member(of), UnknownPart::Members { of })));
    for (addition, part) in cases {
        assert_eq!(read_past(addition, &events, &part), events, "{addition:?}");
    }
}

#[test]
fn the_index_and_its_totals_can_grow() {
    let events = every_kind_of_event();
    let plain = Trace::of_bytes(Forger::of_version(2).file(&events)).unwrap();
    for of in ["Index", "Totals"] {
        let trace = Trace::of_bytes(Forger::with(Addition::Member(of)).file(&events)).unwrap();
        assert_eq!(trace.condition(), Condition::Complete);
        assert_eq!(trace.summary(), plain.summary());
        assert_eq!(unknown_parts(&trace), [UnknownPart::Members { of }]);
    }
}

#[test]
fn columns_that_an_older_file_lacks_are_empty() {
    let forger = Forger::of_version(2);
    let command = fixtures::builds(0, 0..3);
    let up_to_vertices = forger.arrays(&command)[..12].to_vec();
    let event = forger.command(&command, [vec![0], forger.body(3, up_to_vertices)].concat());
    let mut file = [blocks::file_header(2), blocks::block(blocks::EVENTS, &event)].concat();
    reseal(&mut file);
    assert_eq!(read(&mut Trace::of_bytes(file).unwrap()).unwrap(), [Event::Command(command)]);
}

#[test]
fn a_command_of_an_unknown_operation_is_a_gap_that_names_it() {
    let mut commands = [0, 1, 2].map(|index| fixtures::builds(index, 0..2));
    commands[1].header.outcome = Outcome::InFlight;
    let events = commands.map(Event::Command);
    // 6 was our TLAS build in version 1, and is Khronos' to give out.
    for number in [6, 0x8000_0100] {
        let addition = Addition::Operation(number, "build_partitions");
        let part = UnknownPart::Operation { number, name: "build_partitions".into() };
        let found = read_past(addition, &events, &part);
        assert_eq!([&found[0], &found[2]], [&events[0], &events[2]]);
        let Event::Gap(gap @ Gap { input: None, .. }) = &found[1] else { panic!("{found:?}") };
        assert_eq!((gap.frame.0, gap.command.0), (2, 1));
        let text = gap.to_string();
        assert!(text.contains("\"build_partitions\"") && text.contains("in flight"), "{text}");
        for trace in indexed_and_scanned(&Forger::with(addition).file(&events)) {
            let summary = trace.unwrap().summary().clone();
            assert_eq!((summary.total().commands, summary.gap_count), (2, 1));
        }
    }
}

#[test]
fn a_copy_of_an_unknown_kind_of_object_is_a_gap() {
    let copy = [every_operation().pop().unwrap()];
    // 3 was our TLAS in version 1.
    for number in [3, 0x8000_0100] {
        let part = UnknownPart::Value { of: "type", number };
        let found = read_past(Addition::ObjectKind(number), &copy, &part);
        assert!(matches!(found[..], [Event::Gap(Gap { input: None, .. })]), "{found:?}");
    }
}

#[test]
fn a_gap_for_an_unknown_reason_is_still_a_gap() {
    let mut gaps = every_kind_of_event();
    gaps.retain(|event| matches!(event, Event::Gap(_)));
    let part = UnknownPart::GapReason { number: 12, name: "throttled".into() };
    let found = read_past(Addition::GapReason, &gaps, &part);
    let names_it = |event: &&Event| matches!(event, Event::Gap(Gap { reason: GapReason::Unsupported(text), .. }) if text.contains("throttled"));
    assert_eq!(found.iter().filter(names_it).count(), 3);
}

#[test]
fn what_cannot_be_skipped_is_refused_by_name_and_not_as_damage() {
    let codecs = [blocks::EVENTS, blocks::DATA, blocks::BODY, blocks::INDEX];
    let mut cases = vec![
        (Addition::EventKind { must_understand: true }, "event kind 40 \"barrier\""),
        (Addition::BlockKind { must_understand: true }, "block kind 9 \"thumbnails\""),
        (Addition::Predictor, "predictor 9"),
    ];
    cases.extend(codecs.map(|kind| (Addition::Codec(kind), "codec 7")));
    for (addition, name) in cases {
        for trace in indexed_and_scanned(&Forger::with(addition).file(&every_kind_of_event())) {
            let error = trace.and_then(|mut trace| read(&mut trace)).unwrap_err();
            let expected = format!(
                "cannot be used: it has {name}, and a newer clastrace is needed to read that"
            );
            assert_eq!(error.to_string(), expected);
            assert!(error.needs_newer_release());
        }
    }
}

#[test]
fn in_version_1_an_unknown_block_kind_or_codec_is_damage() {
    for byte in [blocks::KIND_BYTE, blocks::CODEC_BYTE] {
        let mut file = Forger::of_version(1).file(&[Event::Command(fixtures::builds(0, 0..1))]);
        file[blocks::FILE_HEADER + byte] = 9;
        reseal(&mut file);
        let mut trace = Trace::of_bytes(file).unwrap();
        assert!(matches!(read(&mut trace).unwrap()[..], [Event::Gap(_)]));
        assert!(matches!(trace.condition(), Condition::Damaged { offset: 16, .. }));
    }
}

#[test]
fn a_trace_of_a_later_release_is_not_overwritten_by_an_export() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let essential = Forger::with(Addition::BlockKind { must_understand: true }).file(&[]);
    assert!(matches!(Trace::of_bytes(blocks::file_header(3)), Err(Error::NewerVersion(3))));
    for bytes in [blocks::file_header(3), essential] {
        std::fs::write(file.path(), bytes).unwrap();
        let refusal = OutputFile::beside_traces(file.path(), &["input.clas"]).err().unwrap();
        assert!(refusal.to_string().contains("is a trace"));
    }
}

#[test]
fn a_flight_recording_of_either_version_is_cut_unless_that_would_lose_something() {
    let events = [0, 1, 2].map(|index| Event::Command(fixtures::builds(index, 0..2)));
    let later = Forger::with(Addition::EventKind { must_understand: false });
    for (forger, first_kept) in [(Forger::of_version(1), 2), (Forger::of_version(2), 2), (later, 0)]
    {
        let file = tempfile::NamedTempFile::new().unwrap();
        let bytes = forger.file(&events);
        std::fs::write(file.path(), &bytes[..bytes.len() - 1]).unwrap();
        keep_last_frames(file.path(), 1).unwrap();
        let mut trace = Trace::open(file.path()).unwrap();
        assert_eq!(trace.version(), 2);
        assert_eq!(read(&mut trace).unwrap(), events[first_kept..]);
    }
}
