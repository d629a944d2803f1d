//! Builds that a trace lacks. The program runs as it would, and the trace says what is missing.

use cluster::{Event, GapReason, Operation};
use serde_json::json;
use traces::Trace;

use crate::harness::{Case, Ran};

/// The operation and the reason of each.
fn gaps(case: &Case) -> Vec<(Operation, GapReason)> {
    let mut trace = Trace::open(&case.path("t.clas")).unwrap();
    let events = std::iter::from_fn(|| trace.next_whole_event().unwrap());
    let gap = |event| match event {
        Event::Gap(gap) => Some((gap.input.unwrap().operation, gap.reason)),
        _ => None,
    };
    events.filter_map(gap).collect()
}

fn capture(scenario: &str) -> (Case, Ran) {
    let case = Case::new();
    let ran = case.capture("", scenario).exits(0);
    (case, ran)
}

#[test]
fn an_indirect_build_is_a_gap() {
    let (case, ran) = capture("indirect_builds sound");
    assert_eq!(ran.stdout, "indirect builds\n");
    let gaps = gaps(&case);
    let reason = GapReason::Unsupported("it is indirect".to_owned());
    for operation in [Operation::BuildMeshes, Operation::BuildTopLevel] {
        assert!(gaps.contains(&(operation, reason.clone())), "{gaps:?}");
    }
}

#[test]
fn a_khr_micromap_array_and_its_copy_are_gaps_and_not_ordinary_blas() {
    for variant in ["typed", "generic"] {
        let (case, _) = capture(&format!("khr_micromaps {variant}"));
        let reason = GapReason::Unsupported("it is of VK_KHR_opacity_micromap".to_owned());
        assert_eq!(gaps(&case), vec![(Operation::BuildMicromaps, reason); 2]);
        let named = json!(["VK_KHR_opacity_micromap"]).to_string();
        assert!(
            case.info("t.clas").to_string().contains(&format!("\"uncapturedExtensions\":{named}"))
        );
    }
}
