//! What a discrete GPU has and lavapipe lacks, and devices that are made or ended in unusual ways.

use ash::vk::BufferUsageFlags as Usage;

use crate::harness::{Case, Validation, assert_as_meant};

const COPIED: &str = "the driver cannot import the capture buffer";

/// A driver that imports host memory, one that lacks the extension, and one that refuses.
fn importing_and_not() -> [(Case, bool); 3] {
    [
        (Case::new().set("TEST_USES_BUFFER_LOG", "1"), true),
        (
            Case::new()
                .set("TEST_USES_BUFFER_LOG", "1")
                .set("TEST_LACKS", "VK_EXT_external_memory_host"),
            false,
        ),
        (Case::new().set("TEST_USES_BUFFER_LOG", "1").set("TEST_REFUSES_IMPORT", "1"), false),
    ]
}

#[test]
fn the_capture_buffer_is_imported_or_else_copied_and_the_statistics_say_which() {
    for (case, is_imported) in importing_and_not() {
        let ran = case.capture("--statistics", "queue_families").succeeds().says("crossed the bus");
        assert_eq!(ran.stderr.contains(COPIED), !is_imported, "{}", ran.stderr);
        assert_as_meant(&case.dump("t.clas"), &ran.lines());
    }
}

#[test]
fn the_capture_layers_buffers_ask_for_no_structure_usage() {
    let of_builds = Usage::ACCELERATION_STRUCTURE_STORAGE_KHR
        | Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
    for (case, _) in importing_and_not() {
        // This program makes no buffer of its own.
        let log = case.capture("--buffer-mb 256", "script").exits(0).stderr;
        let lines = log.lines().filter_map(|line| line.strip_prefix("buffer ")?.split_once(' '));
        let buffers: Vec<(u64, Usage)> = lines
            .map(|(size, usage)| (size.parse().unwrap(), Usage::from_raw(usage.parse().unwrap())))
            .collect();
        assert!(buffers.iter().all(|(_, usage)| !usage.intersects(of_builds)), "{log}");
        let (size, usage) = buffers.into_iter().max().unwrap();
        assert_eq!(size >> 20, 256);
        // The log is below the emulation, which adds the transfer usages.
        let usage = usage & !(Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
        assert!(usage == Usage::SHADER_DEVICE_ADDRESS | Usage::STORAGE_BUFFER, "{log}");
    }
}

#[test]
fn threads_submit_at_once_to_an_internally_synchronized_queue() {
    let case = Case::new();
    case.capture("", "shared_queue").succeeds();
    let records = case.run("dump --json t.clas").succeeds().lines();
    let count = |id| records.iter().filter(|record| record["cluster"]["id"] == id).count();
    assert_eq!([0, 1, 2, 3].map(count), [40; 4]);
    assert!(records.iter().zip(1..).all(|(record, frame)| record["frame"] == frame));
}

#[test]
fn the_passes_are_valid_in_a_program_that_turns_on_the_memory_model() {
    for variant in ["core", "separate"] {
        Case::new().capture_as_meant(&format!("memory_model {variant}"));
    }
}

#[test]
fn the_instance_may_be_destroyed_before_its_device() {
    for variant in ["leave", "destroy", "again"] {
        // The validation layer would object to the program.
        Case::with(Validation::Off).capture_as_meant(&format!("instance_first {variant}"));
    }
}
