//! `vkCmdBuildAccelerationStructuresIndirectKHR` under emulation.

use crate::harness::{Case, LOST, Ran};

fn emulate(variant: &str) -> Ran {
    Ran::of(&mut Case::new().around("emulate", &format!("indirect_builds {variant}")))
}

#[test]
fn rays_hit_what_the_ranges_in_gpu_memory_select() {
    assert_eq!(emulate("sound").succeeds().stdout, "indirect builds\n");
}

#[test]
fn a_bad_range_loses_the_device_and_is_named() {
    emulate("too-many").exits(LOST).says(
        "indirect build, geometry 1: primitiveCount is 36, and ppMaxPrimitiveCounts allows 35",
    );
    emulate("wild").exits(LOST).says("indirect build, geometry 0: its range, 16 bytes at");
}

#[test]
fn a_device_without_the_cluster_extension_has_them_too() {
    emulate("no-clusters").exits(LOST).says("TLAS build, instance 0");
}
