//! What a user's tool does with the crates, from writing a trace to replaying it.

use std::fs::File;
use std::path::Path;

use cluster::check::{Checker, Finding, Rule, Severity};
use cluster::diff::{Comparison, Difference};
use cluster::{
    Buffers, CommandIndex, Event, Frame, History, ObjectId, ObjectKind, RecordIndex, Resolved, json,
};
use replayer::{BackendKind, Options, Report};
use tempfile::NamedTempFile;
use traces::{Condition, Selection, Trace, Writer};

use crate::session::{DEVICE, TRIANGLE, events, place_of};

// Values of `indexType`.
const VALID: u32 = 1;
const INVALID: u32 = 3;

fn write(events: &[Event]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    let mut writer = Writer::new(File::create(file.path()).unwrap(), u64::MAX).unwrap();
    for event in events {
        writer.write(event).unwrap();
    }
    writer.finish().unwrap();
    file
}

fn read(path: &Path) -> Vec<Event> {
    let mut trace = Trace::open(path).unwrap();
    let mut events = Vec::new();
    while let Some(event) = trace.next_whole_event().unwrap() {
        events.push(event);
    }
    assert_eq!(trace.condition(), Condition::Complete);
    events
}

fn commands(events: &[Event]) -> Vec<&cluster::Command> {
    let commands = events.iter().filter_map(|event| match event {
        Event::Command(command) => Some(command),
        _ => None,
    });
    commands.collect()
}

fn errors(events: &[Event]) -> Vec<Finding> {
    let mut checker = Checker::default();
    let mut findings: Vec<_> = events.iter().flat_map(|event| checker.observe(event)).collect();
    findings.extend(checker.finish());
    findings.retain(|finding| finding.severity == Severity::Error);
    findings
}

fn differences(first: &[Event], second: &[Event]) -> Vec<Difference> {
    let mut found = Vec::new();
    Comparison::new(Vec::new()).frames([first, second], &mut |it| found.push(it));
    found
}

fn replay(path: &Path) -> Report {
    let options = Options {
        backends: vec![BackendKind::Cpu],
        gpu: None,
        verify: None,
        frames: None,
        loops: 1,
        sync: false,
        validate: false,
    };
    let mut report = Report::default();
    replayer::replay(&mut Trace::open(path).unwrap(), &options, &mut |it| report.add(it));
    assert!(report.has_ended);
    assert_eq!(report.stop, None);
    report
}

#[test]
fn a_trace_gives_back_what_was_written() {
    let events = events(VALID);
    assert_eq!(read(write(&events).path()), events);
}

#[test]
fn a_frozen_sample_reads_checks_and_replays() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces/samples/clean.clas");
    let events = read(&path);
    let commands = commands(&events);
    assert_eq!(commands.len(), 11);
    assert_eq!(commands.iter().map(|command| command.len()).sum::<usize>(), 389);
    assert_eq!(errors(&events).len(), 0);
    let counts = replay(&path).counts;
    assert_eq!((counts.templates, counts.clusters, counts.bottom_levels), (64, 320, 5));
}

#[test]
fn history_leads_from_an_address_to_its_record() {
    let mut history = History::<usize>::default();
    for command in commands(&events(VALID)) {
        history.apply(command, |_, position| position);
    }
    let object = history.resolve(DEVICE, place_of(3), ObjectKind::Cluster).unwrap();
    assert_eq!(object.id, ObjectId { command: CommandIndex(1), record: RecordIndex(1) });
    assert_eq!((object.size, object.payload), (Some(256), 1));
    assert!(history.resolve(DEVICE, place_of(3), ObjectKind::Template).is_err());
    assert!(history.resolve(DEVICE, place_of(4), ObjectKind::Cluster).is_err());
}

#[test]
fn check_names_the_faulty_record() {
    assert_eq!(errors(&events(VALID)).len(), 0);
    let found = errors(&events(INVALID));
    let finding = found.iter().find(|it| it.rule == Rule::ClusterIndexType).unwrap();
    let place = finding.place.unwrap();
    assert_eq!((place.command, place.record), (CommandIndex(1), Some(RecordIndex(1))));
}

#[test]
fn diff_finds_the_one_record_that_changed() {
    assert_eq!(differences(&events(VALID), &events(VALID)), []);
    let found = differences(&events(VALID), &events(INVALID));
    assert_eq!(found.len(), 1);
    assert!(found[0].changes.iter().any(|change| change.field == "indexType"));
}

#[test]
fn json_describes_a_command_and_its_record() {
    let events = events(VALID);
    let mut names = Buffers::default();
    for event in &events {
        names.observe(event);
    }
    let command = commands(&events)[1];
    assert_eq!(json::command(command)["frame"], 2);
    let history = History::<()>::default();
    let record = json::record(&Resolved { command, position: 1, history: &history, names: &names });
    assert_eq!(record["cluster"]["id"], 3);
    assert_eq!(record["cluster"]["triangles"], json::triangles([TRIANGLE].into_iter()));
}

#[test]
fn trim_keeps_the_chosen_frame() {
    let whole = write(&events(VALID));
    let part = NamedTempFile::new().unwrap();
    let mut selection =
        Selection { frames: Some("2".parse().unwrap()), commands: None, records: None };
    let mut trace = Trace::open(whole.path()).unwrap();
    let kept = traces::trim(&mut trace, File::create(part.path()).unwrap(), &mut selection);
    assert_eq!(kept.unwrap(), 1);
    let events = read(part.path());
    let frames: Vec<_> = commands(&events).iter().map(|command| command.header.frame).collect();
    assert_eq!(frames, [Frame(2)]);
}

#[test]
fn the_cpu_back_end_counts_clusters_and_finds_faults() {
    let report = replay(write(&events(VALID)).path());
    assert_eq!((report.counts.clusters, report.counts.triangles), (4, 4));
    assert!(!report.found_faults());
    assert!(replay(write(&events(INVALID)).path()).found_faults());
}
