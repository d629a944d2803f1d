//! The benchmark's workloads at a small size, and what happens when the writer falls behind.

use std::fs::File;
use std::process::Command;

use serde_json::json;

use crate::harness::{Case, Live, Ran, Validation, set_up};

#[test]
fn many_records_at_a_time_come_back_as_the_driver_got_them() {
    let case = Case::with(Validation::Off);
    set_up().compile(&test_programs::workload_sources(), &case.path("workload"), &["-lm", "-ldl"]);
    // Frame 1 of the first two only prepares. The bytes are those of the last frame.
    for (workload, frame, bytes) in [
        ("animated 300 3", 4, 300 * (32 + 360) + 16 + 300 * 8),
        ("blas 200 3", 4, 200 * (16 + 16 * 8)),
        ("static 300 3", 3, 300 * (64 + 480 + 360) + 16 + 300 * 8),
        ("streaming 800 3", 3, 100 * (64 + 120 + 360 + 8) + 8 * 16 + 300 * 8),
    ] {
        let ran = case
            .run(&format!("capture --emulate --statistics -o t.clas -- ./workload {workload}"))
            .succeeds();
        ran.says(&format!("for {} bytes of input", case.info("t.clas")["inputBytes"]));
        case.run("check t.clas").succeeds();
        let mut trace = traces::Trace::open(&case.path("t.clas")).unwrap();
        let commands = fixtures::read(&mut trace)
            .unwrap()
            .into_iter()
            .filter_map(|it| it.try_map(Err::<(), _>).err());
        assert_eq!(
            commands
                .filter(|it| it.header.frame.0 == frame)
                .map(|it| it.batch.byte_count())
                .sum::<u64>(),
            bytes
        );

        // Wherever a patch's record went in the shuffle, it begins at the corner where its neighbour ends.
        let mut patches = case.dump(&format!(
            "t.clas --frames {}",
            if workload.starts_with("blas") { 1 } else { frame }
        ));
        patches.retain(|it| it["cluster"].is_object());
        patches.sort_by_key(|it| it["cluster"]["id"].as_u64());
        assert!(patches.len() >= 100);
        for pair in
            patches.windows(2).filter(|pair| pair[1]["cluster"]["id"].as_u64().unwrap() % 256 != 0)
        {
            let corner = |patch: usize, triangle: usize, at: usize| {
                &pair[patch]["cluster"]["triangles"][triangle].as_array().unwrap()[at..at + 3]
            };
            assert_eq!(corner(0, 8, 3), corner(1, 0, 0), "{workload}");
        }
    }
}

/// Captures 300 frames into a pipe, which is read while they run or only afterwards.
fn gaps_with(flags: &str, is_read_at_once: bool) -> serde_json::Value {
    let case = Case::with(Validation::Off);
    Ran::of(case.program("mkfifo").arg("pipe")).succeeds();
    let mut program = Live::start(
        case.around(&format!("capture --emulate -o pipe --buffer-mb 1 {flags}"), "frames heavy"),
    );
    let read = || {
        Command::new("cat")
            .arg(case.path("pipe"))
            .stdout(File::create(case.path("t.clas")).unwrap())
            .spawn()
            .unwrap()
    };
    let reader = is_read_at_once.then(read);
    program.draw(300);
    let mut reader = reader.unwrap_or_else(read);
    program.finish().exits(0);
    assert!(reader.wait().unwrap().success());
    case.info("t.clas")
}

#[test]
fn a_stalled_writer_costs_gaps_and_no_wait_if_that_is_allowed() {
    let info = gaps_with("--allow-gaps", false);
    let [gaps, commands] = ["gapCount", "commands"].map(|key| info[key].as_u64().unwrap());
    assert!(
        gaps > 100 && commands > 50 && gaps + commands == 301,
        "{gaps} gaps, {commands} commands"
    );
    assert!(
        info["gaps"][0]["reason"]
            .as_str()
            .unwrap()
            .contains("more than the capture buffer had free")
    );

    let info = gaps_with("", true);
    assert_eq!([&info["gapCount"], &info["commands"]], [&json!(0), &json!(301)]);
}
