//! What shaders see of a hit under emulation. The scenario compares it with brute force, and the
//! validation layer below runs spirv-val on each rewritten shader.

use std::collections::BTreeSet;
use std::fs;

use crate::harness::{Case, Ran};

fn ways(case: &Case, scenario: &str) -> Vec<String> {
    let printed = Ran::of(&mut case.around("emulate", scenario)).succeeds().stdout;
    printed.lines().map(str::to_owned).collect()
}

#[test]
fn hits_are_right_in_every_way_that_a_shader_arrives() {
    let all = [
        "query module",
        "short table",
        "long table",
        "ray tracing library",
        "inline query",
        "shader object",
        "graphics library",
    ];
    assert_eq!(ways(&Case::new(), "hits glslang"), all);
}

#[test]
fn hits_are_right_in_a_slang_module_with_several_entry_points() {
    let case = Case::new().set("TEST_SHADERS", test_programs::SLANG_SHADERS);
    assert_eq!(ways(&case, "hits slang"), ["query module", "short table", "long table"]);
}

#[test]
fn each_planted_fault_changes_what_it_should() {
    // A wrong value also changes which candidates the scenario accepts, and so some distances.
    for (failure, changed) in [
        ("rotate", "barycentrics, distance, positions"),
        ("flip", "barycentrics, distance, facing, positions"),
        ("reorder", "distance, primitive"),
        ("lose-opaque", "distance"),
        ("lose-cull-disable", "distance"),
        ("wrong-cluster-id", "cluster, distance"),
        ("wrong-geometry-index", "distance, geometry"),
        ("fetch-positions", "distance, positions"),
    ] {
        let case = Case::new()
            .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "7")
            .set("VK_CLASTRACE_EMULATION_FAILURE", failure);
        let said = Ran::of(&mut case.around("emulate", "hits query")).exits(99).stderr;
        let wrong: BTreeSet<_> =
            said.lines().filter_map(|line| line.strip_prefix("query module: wrong ")).collect();
        assert_eq!(wrong, changed.split(", ").collect(), "{failure}");
    }
}

#[test]
fn a_shader_that_cannot_be_rewritten_is_named_and_left_to_the_driver() {
    const GET_CLUSTER_ID: u32 = 5 << 16 | 5345;
    let name = "hits_compute.spv";
    let spirv = fs::read(format!("{}/{name}", test_programs::SHADERS)).unwrap();
    let mut words: Vec<u32> = bytemuck::pod_collect_to_vec(&spirv);
    // The ray query takes the place of the constant that chooses the intersection.
    let read = words.iter().position(|&word| word == GET_CLUSTER_ID).unwrap();
    words[read + 4] = words[read + 3];
    let case = Case::new();
    fs::write(case.path(name), bytemuck::cast_slice(&words)).unwrap();
    let folder = case.path("");
    let mut run = case.set("TEST_SHADERS", &folder);
    // The validation layer then keeps the shader from lavapipe.
    run = run.set(
        "VK_KHRONOS_VALIDATION_DEBUG_ACTION",
        "VK_DBG_LAYER_ACTION_LOG_MSG,VK_DBG_LAYER_ACTION_FAIL",
    );
    let ran = Ran::unchecked(run.around("emulate", "hits query").spawn().unwrap()).says(&format!(
        "the shader (GLCompute entry point \"main\", {} bytes) cannot be rewritten, because it does \
         not choose between the candidate and the committed hit with a constant",
        spirv.len()
    ));
    // Or else the silence of the other tests would prove nothing.
    assert!(ran.stdout.contains("spirv-val"), "{}", ran.stdout);
}
