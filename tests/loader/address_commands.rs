//! `VK_KHR_device_address_commands` under emulation. The scenario checks what each command did.

use crate::harness::{Case, LOST, Ran};

fn emulate(variant: &str) -> Ran {
    Ran::of(&mut Case::new().around("emulate", &format!("address_commands {variant}")))
}

#[test]
fn transfers_are_ordered_by_barriers_and_events_on_ranges() {
    emulate("transfers").succeeds();
}

#[test]
fn images_are_copied_both_ways() {
    emulate("images").succeeds();
}

#[test]
fn a_condition_holds_for_dispatches_after_a_split() {
    emulate("dispatches").succeeds();
}

#[test]
fn indirect_draws_work_with_or_without_clusters_and_maintenance5() {
    emulate("draws").succeeds();
    emulate("plain-draws").succeeds();
}

#[test]
fn vertices_reach_transform_feedback_and_its_counter_draws() {
    emulate("feedback").succeeds();
}

#[test]
fn mesh_draws_launch_their_workgroups() {
    emulate("meshes").succeeds();
}

#[test]
fn structures_on_address_ranges_are_built_and_traced() {
    assert_eq!(emulate("structures").succeeds().stdout, "structures\n");
}

#[test]
fn a_range_without_a_buffer_is_named() {
    emulate("bad-size").exits(LOST).says("lost in vkCmdFillMemoryKHR: pDstRange, 32768 bytes at");
    emulate("bad-usage").exits(LOST).says("a live buffer that has the usage INDIRECT_BUFFER");
    emulate("bad-draw").exits(LOST).says("lost in vkCmdDrawIndirect2KHR: addressRange, 32 bytes");
    emulate("bad-structure").exits(0).says("vkCreateAccelerationStructure2KHR fails: addressRange");
}
