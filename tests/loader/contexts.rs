//! What a trace knows beside its commands: synchronisation, the driver's sizes and the program's name.

use cluster::{Address, Command, CommandContext, Event, Operation};
use traces::Trace;

use crate::harness::{Case, Ran};

pub fn commands(case: &Case, name: &str) -> Vec<(Command, CommandContext)> {
    let mut trace = Trace::open(&case.path(name)).unwrap();
    let mut all = Vec::new();
    while let Some(event) = trace.next_whole_event().unwrap() {
        if let Event::Command(command) = event {
            all.push((command, trace.context().clone()));
        }
    }
    all
}

fn steps(context: &CommandContext) -> Vec<String> {
    context.queue.as_ref().unwrap().steps.iter().map(ToString::to_string).collect()
}

#[test]
fn barriers_events_and_waits_are_recorded_in_both_forms_and_survive_a_trim() {
    let case = Case::new();
    let meant = case.capture("", "steps_between").succeeds().json();
    let [older, newer, start, size] =
        ["older", "newer", "start", "size"].map(|key| meant[key].as_u64().unwrap());
    let contexts: Vec<_> = commands(&case, "t.clas").into_iter().map(|it| it.1).collect();

    let places = contexts.iter().map(|it| it.queue.as_ref().unwrap());
    let places: Vec<_> = places.map(|it| (it.queue.0, it.batch.0, it.position.0)).collect();
    assert_eq!(places, [(0, 2, 0), (0, 2, 1), (0, 2, 2), (1, 1, 0)]);

    let host_wait = "the host waited for batch 1 of queue 0";
    assert!(steps(&contexts[0]).ends_with(&["submit of batch 2".into(), host_wait.into()]));
    assert_eq!(
        steps(&contexts[1]),
        [
            "dispatch".to_owned(),
            format!(
                "barrier from COMPUTE_SHADER (SHADER_WRITE) to ALL_TRANSFER (TRANSFER_READ) on {size} bytes at {}",
                Address(start)
            ),
            format!("event {older:#x} is set after ALL_TRANSFER"),
            format!("wait for event {older:#x} from ALL_TRANSFER to COMPUTE_SHADER"),
        ]
    );
    let barrier = "from COPY (TRANSFER_WRITE) to COMPUTE_SHADER (SHADER_STORAGE_READ)";
    assert_eq!(
        steps(&contexts[2]),
        [
            format!("barrier {barrier}"),
            format!("event {newer:#x} is set after COPY"),
            format!("wait for event {newer:#x} {barrier}"),
        ]
    );
    let semaphore = "semaphore wait at ALL_COMMANDS, signalled after batch 2 of queue 0";
    assert_eq!(steps(&contexts[3]), ["submit of batch 1", host_wait, semaphore]);

    case.run("trim t.clas --commands 1-2 -o part.clas").succeeds();
    let kept: Vec<_> = commands(&case, "part.clas").into_iter().map(|it| it.1).collect();
    assert_eq!(kept, contexts[1..3]);
    for name in ["t.clas", "part.clas"] {
        let trace = Trace::open(&case.path(name)).unwrap();
        assert_eq!(trace.summary().executable.as_deref(), Some("scenario"));
    }
}

#[test]
fn a_cluster_command_has_the_answer_that_the_program_got_for_its_input() {
    let case = Case::new();
    case.capture("--last 1", "script bb").succeeds();
    let queries = Trace::open(&case.path("t.clas")).unwrap().summary().size_queries.clone();
    let [(command, context)] = &commands(&case, "t.clas")[..] else { panic!("not one command") };
    let query = queries.iter().find(|it| it.input == command.header.parameters.input).unwrap();
    assert_eq!(context.required, Some(query.sizes));
}

#[test]
fn an_update_names_its_source_and_a_copy_its_room() {
    let case = Case::new();
    case.capture("", "refits").succeeds();
    let all = commands(&case, "t.clas");
    let sources: Vec<_> = all[..5].iter().map(|it| it.1.builds[0].update_source).collect();
    let built = |index: usize| Some(all[index].0.addresses[0]);
    assert_eq!(sources, [None, built(0), None, None, built(3)]);
    assert_eq!(all[2].1.builds[0].source, all[0].1.builds[0].destination);
    assert_eq!(all[2].1.builds[0].destination.map(|it| it.start), built(2));
}

#[test]
fn a_program_without_clusters_is_captured_on_request() {
    let case = Case::new();
    case.capture("", "only_ordinary").exits(0).says("add --without-clusters");
    assert!(!case.path("t.clas").exists());

    // Without the emulation, the device does not even offer the extension.
    let mut capture = case.around("capture --without-clusters -o t.clas", "only_ordinary");
    let meant = Ran::of(&mut capture).succeeds().lines();
    let all = commands(&case, "t.clas");
    let operations: Vec<_> = all.iter().map(|it| it.0.header.parameters.input.operation).collect();
    assert_eq!(
        operations,
        [Operation::BuildMeshes, Operation::BuildMeshes, Operation::BuildTopLevel]
    );
    let shares_call: Vec<_> =
        all.iter().map(|it| it.1.queue.as_ref().unwrap().shares_call).collect();
    assert_eq!(shares_call, [false, false, true]);
    for ((_, context), meant) in all.iter().zip(meant) {
        let build = context.builds[0];
        let size = meant["size"].as_u64().unwrap();
        assert_eq!(build.destination, Some(Address(meant["start"].as_u64().unwrap()).range(size)));
        let required = build.required.unwrap();
        assert_eq!(
            [required.structure, required.build_scratch],
            [size, meant["scratch"].as_u64().unwrap()]
        );
        assert!(context.limits.unwrap().scratch_alignment.is_power_of_two());
    }
    case.run("check t.clas").succeeds();
    case.run("replay --backend khr --verify t.clas").succeeds();
}
