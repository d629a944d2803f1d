//! However a program records, submits and allocates, it runs as it would have and the trace is right.

use serde_json::json;

use crate::harness::{Case, Display, LOST, Ran, Validation, assert_as_meant};

macro_rules! captured_as_meant {
    ($($name:ident: $scenario:literal,)*) => {$(
        #[test]
        fn $name() {
            Case::new().capture_as_meant($scenario);
        }
    )*};
}

captured_as_meant! {
    pipeline_push_constants_and_descriptor_sets_stay_bound: "bound_state pipeline-sets",
    a_shader_object_and_push_descriptors_stay_bound: "bound_state object-push",
    descriptors_pushed_with_a_template_stay_bound: "bound_state pipeline-push-template",
    descriptor_buffers_stay_bound: "bound_state pipeline-buffer",
    graphics_state_stays_set: "graphics_state",
    secondaries_run_twice_and_nested: "secondaries",
    many_threads_record_and_one_submit2_orders_them: "threads",
    queues_appear_in_the_order_that_they_ran: "queues",
    the_host_signals_after_the_submit: "late_signal",
    memory_is_aliased_not_coherent_and_has_its_usage_in_a_chain: "aliases",
    an_address_is_reused_after_its_buffer_is_destroyed: "reused_address",
}

#[test]
fn nothing_is_injected_that_would_undo_descriptor_heaps() {
    let case = Case::new().set("TEST_USES_HEAPS", "1");
    case.capture_as_meant("counts");
    // The check itself works: this scenario pushes constants of its own.
    case.capture("", "graphics_state").exits(128 + libc::SIGABRT);
}

#[test]
fn what_is_beyond_capture_is_told_by_every_reader() {
    let case = Case::with(Validation::Off);
    let meant = case.capture("", "beyond").exits(0).lines();
    assert_as_meant(&case.dump("t.clas"), &meant);
    for verb in ["info", "dump", "replay --emulate"] {
        // Its record names micromaps without the build flag for them, which is an error of `check`.
        let ran = case.run(&format!("{verb} t.clas")).exits(verb.starts_with("replay").into());
        let told = ran.stdout + &ran.stderr;
        let words = [
            "enabled VK_KHR_opacity_micromap",
            "enabled VK_NV_partitioned",
            "in a protected command buffer",
        ];
        assert!(words.iter().all(|words| told.contains(words)), "{verb}: {told}");
        assert_eq!(
            told.contains("built without its opacity micromaps"),
            verb.starts_with("replay")
        );
    }
}

#[test]
fn devices_and_instances_share_one_trace() {
    let records = Case::new().capture_as_meant("devices");
    assert_eq!(records.iter().map(|record| &record["device"]).collect::<Vec<_>>(), [1, 0, 1, 0, 2]);
}

#[test]
fn conditions_queries_labels_and_names() {
    let case = Case::new();
    let ran = case
        .capture("", "scopes")
        .exits(0)
        .says("also counts the capture layer's compute invocations");
    let records = case.dump("t.clas");
    assert_as_meant(&records, &ran.lines());
    assert_eq!(records[0]["labels"], json!(["queue", "earlier buffer", "builds"]));
    assert_eq!(records[1].get("labels"), None);
    assert_eq!(records[0]["buffers"]["vertexBuffer"]["name"], "mesh \x1b[2J");
    let text = case.run("dump t.clas").exits(0).says("inherits conditional rendering").stdout;
    assert!(
        text.contains("[queue / earlier buffer / builds]") && text.contains("(mesh \\u{1b}[2J + "),
        "{text}"
    );
}

#[test]
fn sparse_pages_count_only_while_they_are_bound() {
    let case = Case::new();
    let meant = case.capture("", "sparse").exits(LOST).lines();
    let records = case.dump("t.clas");
    assert_as_meant(&records, &meant);
    assert!(
        records[1]["problems"][0].as_str().unwrap().starts_with("element 10923 of vertexBuffer")
    );
}

#[test]
fn unknown_structs_pass_through_and_an_unknown_operation_is_a_gap() {
    let case = Case::with(Validation::Off);
    let meant = case.capture("", "unknown_structs").exits(LOST).lines();
    assert_as_meant(&case.dump("t.clas"), &meant);
    let reason = "opType is 9, which revision 4 of the extension does not define";
    assert_eq!(
        case.info("t.clas")["gaps"],
        json!([{"frame": 2, "command": 1, "op": null, "reason": reason}])
    );
}

#[test]
fn a_program_that_does_not_enable_the_extension_runs_unchanged() {
    let case = Case::with(Validation::Off);
    let display = Display::start(&case);
    let case = case.set("DISPLAY", &display.name);
    case.run("capture --emulate -o t.clas -- vkcube --c 5").exits(0).says("never used");
    assert!(!case.path("t.clas").exists());

    // Layers, and the extensions and tools that they bring, may differ; and so may the memory in use.
    let alone = Ran::of(&mut case.program("vulkaninfo")).exits(0).stdout;
    let captured = case.run("capture -- vulkaninfo").exits(0).stdout;
    let changed: Vec<_> = alone.lines().filter(|line| !captured.contains(line)).collect();
    assert!(
        alone.lines().count() > 500
            && changed.iter().all(|line| line.contains("count = ") || line.contains("usage  = ")),
        "{changed:?}"
    );
}
