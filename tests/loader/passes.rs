//! What the capture layer records around each call, and how that stands up to several queues.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Case, Ran, only_emulated, set_up};

/// Captures a scenario to `t.clas`, with the layer in `tests/programs/c/watching` below the capture layer.
pub fn capture_watched(case: &Case, scenario: &str) -> Ran {
    only_emulated("it needs a test layer");
    let sources = Path::new(test_programs::SOURCES).join("watching");
    let folder = case.path("watching");
    fs::create_dir_all(&folder).unwrap();
    fs::copy(sources.join("layer.json"), folder.join("layer.json")).unwrap();
    let library = folder.join("watching.so");
    set_up().compile(&[sources.join("layer.c")], &library, &["-shared", "-fPIC"]);

    let mut command = case.command("capture --emulate -o t.clas -- sh");
    command.arg(sources.join("insert.sh")).arg(folder);
    command.arg(&set_up().scenario).args(scenario.split(' '));
    Ran::of(&mut command)
}

fn of_operation<'a>(records: &'a [Value], operation: &'a str) -> impl Iterator<Item = &'a Value> {
    records.iter().filter(move |record| record["op"] == operation)
}

fn cluster_ids(records: &[Value]) -> Vec<u64> {
    records.iter().filter_map(|record| record["cluster"]["id"].as_u64()).collect()
}

/// The layer's source says what the letters mean. Each mark (`m`) follows a barrier to host reads, and each
/// pass that reads the table of live buffers follows one from host writes.
#[test]
fn a_call_gets_few_dispatches_and_barriers_however_much_it_builds() {
    let case = Case::new();
    let printed = capture_watched(&case, "labelled_calls").succeeds().lines();
    assert_eq!(
        printed.iter().map(|it| json!([it["label"], it["steps"]])).collect::<Value>(),
        json!([
            ["tracing rays, first in its command buffer", "BdXHm"],
            ["tracing rays", "dXHm"],
            ["a cluster command", "BdbdhmXBdhm"],
            ["a cluster command without outputs", "BdbdhmXHm"],
            ["an ordinary BLAS", "BdbdhmXHm"],
            ["a copy", "dXHm"],
            ["3 TLAS", "BdbdhmXHm"],
            ["100 micromap arrays", "BdbdhmXHm"],
        ])
    );

    let records = case.run("dump --json t.clas").succeeds().lines();
    assert_eq!(records.len(), 109);
    assert_eq!(cluster_ids(&records), [1, 2]);
    let instances = of_operation(&records, "build_top_level").map(|it| &it["instances"][0]);
    assert_eq!(instances.map(|it| &it["instanceCustomIndex"]).collect::<Vec<_>>(), [0, 1, 2]);
    let arrays: Vec<_> = of_operation(&records, "build_micromaps").collect();
    assert_eq!(arrays.len(), 100);
    for (number, array) in arrays.into_iter().enumerate() {
        let size = if number == 50 { 1 << 18 } else { 4 };
        let bytes: String = (number..number + size).map(|it| format!("{:02x}", it % 251)).collect();
        assert!(array["micromaps"][0]["data"] == bytes, "array {number}");
    }
}

#[test]
fn a_build_on_two_queues_at_once_is_a_gap_and_the_trace_goes_on() {
    let case = Case::new();
    capture_watched(&case, "two_at_once").exits(0);
    let records = case.dump("t.clas");
    let (shared, later): (Vec<_>, Vec<_>) =
        cluster_ids(&records).into_iter().partition(|&id| id == 7);
    assert_eq!(later, (100..124).collect::<Vec<_>>());
    assert_eq!(cluster_ids(&records[..3]), [7, 7, 100]);
    for record in &records {
        assert!(record["address"].is_string() && record.get("problems").is_none(), "{record}");
        assert!(record["cluster"]["id"] != 7 || record["cluster"] == records[0]["cluster"]);
    }
    let info = case.info("t.clas");
    let gaps = info["gaps"].as_array().unwrap();
    assert!(!gaps.is_empty());
    assert_eq!(shared.len() + gaps.len(), 2 * 24);
    for gap in gaps {
        assert!(gap["reason"].as_str().unwrap().contains("on two queues at once"), "{gap}");
    }
}

#[test]
fn a_copy_on_two_queues_at_once_is_captured_on_both() {
    let case = Case::new();
    capture_watched(&case, "two_at_once copy").succeeds();
    let records = case.run("dump --json t.clas").succeeds().lines();
    let operations: Vec<_> = records[1..].iter().map(|it| it["op"].as_str().unwrap()).collect();
    assert_eq!(operations, ["copy", "copy", "build_triangle_cluster"].repeat(24));
}

#[test]
fn a_command_buffer_is_captured_on_each_queue_whichever_runs_it_first() {
    let case = Case::new();
    case.capture("", "two_in_turn").succeeds();
    assert_eq!(cluster_ids(&case.run("dump --json t.clas").succeeds().lines()), [1, 2, 1]);
}
