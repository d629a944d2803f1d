//! What programs take for granted of a real driver holds under emulation too.

use crate::harness::{Case, LOST, Ran, Validation};

fn emulate(case: &Case, scenario: &str) -> Ran {
    Ran::of(&mut case.around("emulate", scenario))
}

#[test]
fn buffers_that_keep_to_their_requirements_are_aligned_for_every_use() {
    for profile in ["plain", "tight", "roomy"] {
        let case = Case::new().set("VK_CLASTRACE_EMULATION_PROFILE", profile);
        emulate(&case, "suballocated").succeeds();
    }
}

#[test]
fn the_scratch_of_a_blas_hides_a_sizing_mistake_that_check_still_names() {
    let case = Case::new();
    case.capture("", "scratch_for_one shared").succeeds();
    let found = case.run("check t.clas").stdout;
    assert!(found.contains("10445"), "{found}");

    // 4 bytes for each of 2,000 records, rounded up to 256, against 256.
    emulate(&case, "scratch_for_one")
        .exits(LOST)
        .says("scratchData, 8192 bytes at")
        .says("overruns the buffer \"scratch\" (768 bytes at")
        .says("by 7936 bytes");
}

#[test]
fn an_overrun_names_its_buffer_and_its_size() {
    for (variant, access, buffer, excess) in [
        (
            "vertices",
            "record 2: element 4 of vertexBuffer with those after it, 24 bytes",
            r#"the buffer "mesh\n""#,
            24,
        ),
        ("objects", "record 2: the destination, 128 bytes", r#"the buffer "pool""#, 128),
        ("sizes", "record 2: dstSizesArray, 4 bytes", "its buffer", 4),
        ("records", "record 2: srcInfosArray, 64 bytes", r#"the buffer "records""#, 32),
    ] {
        emulate(&Case::new(), &format!("overrun {variant}"))
            .exits(LOST)
            .says(access)
            .says(&format!("overruns {buffer} (768 bytes at"))
            .says(&format!("by {excess} bytes"));
    }
}

#[test]
fn a_blas_outlives_its_handle_but_not_its_memory() {
    let case = Case::new();
    emulate(&case, "without_handle nothing").succeeds();
    emulate(&case, "without_handle buffer").succeeds();
    emulate(&case, "without_handle memory").exits(LOST).says("TLAS build, instance 0");
}

#[test]
fn a_split_submit_keeps_its_structs() {
    const TIMELINE: &str = "1000207003";
    const GROUP_AND_PROTECTION: &str = "1000060005 1000145000";
    const BOUNDARY: &str = "1000375001";
    const UNKNOWN: &str = "1000987001";
    let case = Case::with(Validation::Off).set("TEST_USES_SUBMIT_LOG", "1");
    let submits = |ran: Ran| -> Vec<String> {
        ran.stderr.lines().filter_map(|it| Some(it.strip_prefix("submit ")?.to_owned())).collect()
    };

    let every_part = format!("{TIMELINE} {GROUP_AND_PROTECTION}");
    let known = [every_part.clone(), format!("{every_part} {BOUNDARY}, frame 7, the tag")];
    assert_eq!(submits(emulate(&case, "chained_submit").succeeds()), known);

    let last = format!("{GROUP_AND_PROTECTION} {BOUNDARY} {UNKNOWN}, frame 7, the tag");
    let ran = emulate(&case, "chained_submit unknown").succeeds();
    assert_eq!(submits(ran), [GROUP_AND_PROTECTION, &last]);

    let ran = emulate(&case, "chained_submit unknown-waiting").exits(0);
    assert_eq!(submits(ran.says("loses the pNext structs")), known);
}

#[test]
fn a_query_that_cannot_go_on_counting_is_named() {
    emulate(&Case::new(), "scopes").exits(0).says(
        "cannot keep a query active across a cluster command or a TLAS build. Query 0 of pool",
    );
}

#[test]
fn a_frame_that_changes_no_blas_rebuilds_none() {
    let case = Case::new().set("TEST_USES_BUILD_LOG", "1");
    let log = emulate(&case, "unchanged_blas").succeeds().stderr;
    let builds: Vec<_> =
        log.split("frame\n").skip(1).map(|it| it.matches("BLAS").count()).collect();
    assert_eq!(builds, [1, 0, 0, 1]);
}
