//! Native replay and the C export keep the places, sources and inputs of TLAS and ordinary BLAS, and
//! the program's submits and barriers.

use cluster::context::{Accesses, Scope, Stages, Step};
use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, MicromapInfo, TrianglesInfo};
use cluster::{Address, Command, CommandContext, Event, Operation};
use serde_json::json;

use crate::contexts::commands;
use crate::exporting::export_and_compile;
use crate::harness::{Case, Validation};
use crate::judging::errors_of;
use crate::placement::capture_replay;

/// Captures a replay to `replayed.clas`, and the exported program to `exported.clas`.
pub fn repeat(case: &Case, flags: &str) -> [&'static str; 2] {
    capture_replay(case, flags, i32::from(!errors_of(case, "t.clas").is_empty()));
    export_and_compile(case, "t.clas");
    let program = format!("repro/repro --no-hits {flags}");
    case.run(&format!("capture --emulate -o exported.clas -- {program}")).exits(0);
    ["replayed.clas", "exported.clas"]
}

/// The destination, scratch memory and source of each command, as distances from the first destination.
fn places(case: &Case, trace: &str) -> Vec<[Option<i64>; 3]> {
    let commands = commands(case, trace);
    let distance = |address: Address| address.bytes_after(commands[0].0.addresses[0]).cast_signed();
    let of_command = |(command, context): &(Command, CommandContext)| {
        let record = command.record(0);
        let scratch = if record.input.operation == Operation::BuildMicromaps {
            Some(record.info::<MicromapInfo>().scratch)
        } else {
            (record.input.operation != Operation::Copy).then(|| record.info::<BuildInfo>().scratch)
        };
        let source = context.builds[0].source.map(|it| it.start);
        [Some(command.addresses[0]), scratch, source].map(|it| it.map(distance))
    };
    commands.iter().map(of_command).collect()
}

#[test]
fn structures_keep_their_places_their_scratch_and_the_sources_of_their_updates() {
    let case = Case::new();
    case.capture("", "one_pool").succeeds();
    let own = places(&case, "t.clas");
    // In slots of 16 KiB, from the third.
    let slots =
        own.iter().map(|[place, _, source]| [place, source].map(|it| it.map(|it| 3 + (it >> 14))));
    assert_eq!(
        json!(slots.collect::<Vec<_>>()),
        json!([[3, null], [1, null], [5, 3], [0, 5], [2, null], [2, 2]])
    );
    for trace in repeat(&case, "") {
        assert_eq!(places(&case, trace), own, "{trace}");
        let (first, _) = &commands(&case, trace)[0];
        let info = TrianglesInfo::read(first.record(0).parts().next().unwrap()[0].1);
        assert_eq!((info.vertex_stride, info.index_type, info.flags), (16, 0, 1), "{trace}");
        assert!(!info.transform.is_null(), "{trace}");
    }
    for flags in ["--emulate", "--emulate --layout relocated", "--backend khr"] {
        let report = case.run(&format!("replay {flags} --verify --json t.clas")).succeeds().json();
        assert_eq!(report["notes"], json!([]), "{flags}");
    }
}

#[test]
fn a_converted_blas_keeps_its_place() {
    let case = Case::with(Validation::Off);
    case.capture("", "one_pool converted").succeeds();
    let format_of = |trace| {
        let (first, _) = &commands(&case, trace)[0];
        TrianglesInfo::read(first.record(0).parts().next().unwrap()[0].1).vertex_format
    };
    for trace in repeat(&case, "") {
        assert_eq!(places(&case, trace), places(&case, "t.clas"), "{trace}");
        assert_ne!(format_of(trace), format_of("t.clas"), "{trace}");
    }
}

#[test]
fn micromaps_keep_their_places() {
    let case = Case::with(Validation::Off);
    case.capture("", "one_pool micromaps").succeeds();
    let own = places(&case, "t.clas");
    assert_eq!(own[1], [Some(-2 << 14), None, Some(0)]);
    for trace in repeat(&case, "") {
        assert_eq!(places(&case, trace), own, "{trace}");
    }
}

/// lavapipe makes no use of scratch memory, so it survives.
#[test]
fn the_short_scratch_of_an_nv_build_stays_short() {
    let case = Case::with(Validation::Off);
    case.capture("", "mistake nv-scratch").succeeds();
    for trace in repeat(&case, "") {
        let findings = case.run(&format!("check --json {trace}")).lines();
        let found = findings.iter().find(|it| it["field"] == "scratchData").unwrap();
        assert!(found["found"].as_str().unwrap().starts_with("16 bytes"), "{trace}: {found}");
    }
}

#[test]
fn another_driver_keeps_the_places_that_the_trace_shows_to_fit() {
    let case = Case::new();
    case.capture("", "one_pool").succeeds();
    let own = places(&case, "t.clas");
    let hidden = |with_context: bool| {
        let mut trace = traces::Trace::open(&case.path("t.clas")).unwrap();
        let mut writer = fixtures::writer(&case.path("other.clas"));
        while let Some(mut event) = trace.next_whole_event().unwrap() {
            if let Event::Device(device) = &mut event {
                device.driver_version += 1;
            }
            let context = if with_context { trace.context() } else { CommandContext::NONE };
            writer.write_in_context(&event, context).unwrap();
        }
        writer.finish().unwrap();
        case.replayed_records("other.clas");
        let report = case.run("replay --emulate --json other.clas").succeeds().json();
        (report["layout"]["hides"].as_array().unwrap().len(), places(&case, "replayed.clas") == own)
    };
    assert_eq!([hidden(true), hidden(false)], [(0, true), (1, false)]);
}

/// lavapipe makes no use of scratch memory, so it survives.
#[test]
fn the_wild_scratch_of_an_ordinary_blas_stays_wild() {
    crate::harness::only_emulated("a GPU would be lost");
    let case = Case::with(Validation::Off);
    case.capture("", "one_pool wild-scratch").exits(0);
    for trace in repeat(&case, "") {
        let scratch = commands(&case, trace)[1].0.record(0).info::<BuildInfo>().scratch;
        assert_eq!(scratch, fixtures::WILD, "{trace}");
    }
}

/// Whether a command is in another submit than the one before, whether the host waited, and the barriers.
type Between = (bool, bool, Vec<(Scope, Scope)>);

fn steps_between(case: &Case, trace: &str) -> Vec<Between> {
    let queues: Vec<_> =
        commands(case, trace).into_iter().map(|(_, it)| it.queue.unwrap()).collect();
    let mut all = Vec::new();
    for [before, queue] in queues.array_windows() {
        let mut barriers = Vec::new();
        let mut has_waited = false;
        for step in &queue.steps {
            match step {
                Step::Barriers(call) => {
                    barriers.extend(call.iter().map(|it| (it.source, it.destination)))
                }
                Step::HostWait(finished) => {
                    has_waited |= finished.iter().any(|it| it.batch >= before.batch)
                }
                _ => {}
            }
        }
        all.push((queue.batch != before.batch, has_waited, barriers));
    }
    all
}

#[test]
fn commands_have_the_programs_submits_and_barriers_between_them_unless_they_run_alone() {
    let case = Case::with(Validation::Off);
    case.capture("", "one_pool race").exits(0);
    let side = |accesses| Scope::new(Stages::ACCELERATION_STRUCTURE_BUILD, accesses);
    let barrier =
        (side(Accesses::ACCELERATION_STRUCTURE_WRITE), side(Accesses::ACCELERATION_STRUCTURE_READ));
    let meant = [(false, false, vec![]), (false, false, vec![barrier]), (true, false, vec![])];
    for trace in repeat(&case, "") {
        assert_eq!(steps_between(&case, trace), meant, "{trace}");
    }
    let printed = case.run("emulate -- repro/repro").exits(0).stdout;
    assert!(printed.contains("Compared 0 rays") && printed.contains("need --verify"), "{printed}");
    for trace in repeat(&case, "--sync") {
        let steps = steps_between(&case, trace);
        assert_eq!(steps.iter().map(|it| it.1).collect::<Vec<_>>(), [true; 3], "{trace}");
    }
}
