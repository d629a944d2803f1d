//! Capturing a program that uses `VK_KHR_device_address_commands`.

use cluster::Operation;
use cluster::context::Step;

use crate::contexts::commands;
use crate::harness::Case;

#[test]
fn structures_on_address_ranges_are_captured_and_replay() {
    let case = Case::new();
    case.capture("", "address_commands structures").succeeds();
    let all = commands(&case, "t.clas");
    let of = |operation| {
        all.iter().filter(move |it| it.0.header.parameters.input.operation == operation)
    };
    let mesh = of(Operation::BuildMeshes).next_back().unwrap();
    let top_level = of(Operation::BuildTopLevel).next_back().unwrap();
    for (command, context) in [mesh, top_level] {
        assert_eq!(context.builds[0].destination.unwrap().start, command.addresses[0]);
    }
    let mut instances = top_level.0.record(0).instances();
    assert!(instances.any(|it| it.info().reference == mesh.0.addresses[0]));
    case.run("replay --emulate --backend native --verify t.clas").succeeds();
}

/// The scenario checks that the condition still holds for its own dispatches.
#[test]
fn a_condition_at_an_address_is_lifted_for_the_copy_passes_alone() {
    let case = Case::new();
    case.capture("", "address_commands dispatches").succeeds();
    let all = commands(&case, "t.clas");
    assert_eq!(all.len(), 3);
    assert!(all[1].1.queue.as_ref().unwrap().steps.contains(&Step::Dispatch));
}

#[test]
fn barriers_and_events_on_address_ranges_keep_their_ranges() {
    let case = Case::new();
    case.capture("", "address_commands transfers").succeeds();
    let (_, context) = commands(&case, "t.clas").pop().unwrap();
    let steps: Vec<_> = context.queue.unwrap().steps.iter().map(ToString::to_string).collect();
    let dependency = "from ALL_TRANSFER (TRANSFER_WRITE) to ALL_TRANSFER (TRANSFER_READ | TRANSFER_WRITE) on 16 bytes at";
    for kind in ["barrier", "wait for event"] {
        assert!(
            steps.iter().any(|it| it.starts_with(kind) && it.contains(dependency)),
            "{steps:?}"
        );
    }
}
