//! Native replay and the C export use the program's queues, semaphores, waits, buffer barriers and events.

use std::collections::BTreeMap;

use cluster::Address;
use cluster::context::{Barrier, FinishedBatch, QueueContext, Step};
use serde_json::json;

use crate::contexts::commands;
use crate::exporting::export_and_compile;
use crate::harness::{Case, Ran, Validation};
use crate::ordinary_places::repeat;

/// Commands are named by their queue and their position there, since queues run in any order.
fn name(context: &QueueContext) -> String {
    format!("{}.{}", context.queue.0, context.position.0)
}

/// The last command of each queue among these batches, if they have any.
fn last_of(finished: &[FinishedBatch], all: &[QueueContext]) -> Option<String> {
    let last =
        |it: &FinishedBatch| all.iter().rfind(|of| of.queue == it.queue && of.batch <= it.batch);
    let names: Vec<_> = finished.iter().filter_map(last).map(name).collect();
    (!names.is_empty()).then(|| names.join(" "))
}

/// Ranges count from `origin`.
fn describe(barriers: &[Barrier], origin: Address) -> String {
    let one = |it: &Barrier| match it.range {
        Some(range) => format!("{} bytes at {}", range.size, range.start.bytes_after(origin)),
        None => "all memory".to_owned(),
    };
    barriers.iter().map(one).collect::<Vec<_>>().join(", ")
}

/// The calls before each command that has any, as the capture layer saw them.
fn calls(case: &Case, trace: &str) -> BTreeMap<String, Vec<String>> {
    let commands = commands(case, trace);
    let all: Vec<_> = commands.iter().map(|(_, it)| it.queue.clone().unwrap()).collect();
    let first = all.iter().position(|it| name(it) == "0.0").unwrap();
    let origin = commands[first].1.builds[0].destination.unwrap().start;
    let mut calls = BTreeMap::<_, Vec<_>>::new();
    for context in &all {
        let call = |step: &Step| match step {
            Step::HostWait(finished) => Some(format!("host after {}", last_of(finished, &all)?)),
            Step::SemaphoreWait { stages, after, .. } => {
                Some(format!("{stages} after {}", last_of(after.as_ref().unwrap(), &all)?))
            }
            // Uploads have barriers of their own.
            _ if context.position.0 == 0 => None,
            Step::Barriers(barriers) => Some(format!("barrier on {}", describe(barriers, origin))),
            Step::SetEvent { stages, .. } => Some(format!("event after {stages}")),
            Step::WaitEvents { barriers, .. } => {
                Some(format!("wait for event on {}", describe(barriers, origin)))
            }
            _ => None,
        };
        for call in context.steps.iter().filter_map(call) {
            calls.entry(name(context)).or_default().push(call);
        }
    }
    calls
}

#[test]
fn each_command_has_the_programs_queue_and_the_same_calls_before_it() {
    let case = Case::new();
    let size = case.capture("", "two_queues").succeeds().json()["size"].clone();
    let meant = json!({
        "0.1": [format!("barrier on {size} bytes at 0")],
        "0.2": ["event after ACCELERATION_STRUCTURE_BUILD"],
        "0.3": ["wait for event on all memory"],
        "1.1": ["ACCELERATION_STRUCTURE_BUILD after 0.4"],
        "0.5": ["host after 0.4"],
    });
    assert_eq!(json!(calls(&case, "t.clas")), meant);
    for trace in repeat(&case, "") {
        assert_eq!(json!(calls(&case, trace)), meant, "{trace}");
        case.run(&format!("check {trace}")).succeeds();
    }
    let report = case.run("replay --emulate --json t.clas").succeeds().json();
    assert_eq!(report["queues"], json!({"captured": 2, "used": 2}));
}

#[test]
fn queues_that_have_to_be_merged_are_reported_and_keep_their_order() {
    let case = Case::new();
    case.capture("", "two_queues").succeeds();
    let case = case.set("TEST_USES_ONE_QUEUE", "1");
    for trace in repeat(&case, "") {
        assert!(
            commands(&case, trace).iter().all(|(_, it)| it.queue.as_ref().unwrap().queue.0 == 0)
        );
        case.run(&format!("check {trace}")).succeeds();
    }
    let report = case.run("replay --emulate --json t.clas").succeeds().json();
    assert_eq!(report["queues"], json!({"captured": 2, "used": 1}));
    for command in ["replay --emulate t.clas", "emulate -- repro/repro"] {
        let printed = case.run(command).succeeds().stdout;
        assert!(printed.contains("merged onto 1. That can hide a race"), "{printed}");
    }
}

#[test]
fn the_validation_layer_accepts_the_calls_for_two_queues() {
    let mut case = Case::with(Validation::Off);
    case.capture("", "two_queues").succeeds();
    export_and_compile(&case, "t.clas");
    case.validation = Validation::Above;
    case.run("replay --emulate t.clas").succeeds();
    Ran::of(&mut case.command("emulate -- repro/repro")).succeeds();
}
