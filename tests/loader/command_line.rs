//! Filters, exit statuses, and the one sentence that each failure gets.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::harness::{Case, Ran, Validation, only_emulated};

#[track_caller]
fn assert_one_sentence(ran: Ran, status: i32, words: &[&str]) {
    assert_eq!((ran.stdout.as_str(), ran.stderr.lines().count()), ("", 1), "{}", ran.stderr);
    words.iter().fold(ran.exits(status), |ran, word| ran.says(word));
}

#[test]
fn a_file_that_is_no_trace_is_named_with_what_to_do() {
    let case = Case::new();
    fs::write(case.path("text.clas"), "hello, world, and more").unwrap();
    fs::write(case.path("empty.clas"), "").unwrap();
    fs::write(case.path("newer.clas"), b"\x89CLAS\r\n\x1a\x03\0\0\0\xfc\xff\xff\xff").unwrap();
    let files = [
        ("missing.clas", "missing.clas does not exist; check the path"),
        ("text.clas", "text.clas is not a clastrace trace; give a .clas file"),
        ("empty.clas", "empty.clas is empty; record a trace"),
        (
            "newer.clas",
            "newer.clas has format version 3, which is newer than this clastrace; update",
        ),
        (".", ". is a folder; give the path"),
    ];
    for verb in [
        "info",
        "dump",
        "check",
        "trim --frames 1 -o out",
        "reduce -o out",
        "export --format c -o out",
        "inspect",
        "replay",
        "replay --emulate",
    ] {
        files.iter().for_each(|(file, sentence)| {
            assert_one_sentence(case.run(&format!("{verb} {file}")), 2, &[sentence])
        });
    }
    assert_one_sentence(case.run("demo --mesh missing.obj"), 2, &["missing.obj cannot be read"]);
    assert_one_sentence(
        case.run("demo --mesh text.clas"),
        2,
        &["text.clas has no triangles; give an OBJ"],
    );
}

#[test]
fn a_program_that_cannot_start_costs_no_old_trace() {
    only_emulated("it needs a driver that lacks the extension");
    let case = Case::new();
    fs::write(case.path("old.clas"), "precious").unwrap();
    for verb in ["capture -o old.clas", "emulate"] {
        assert_one_sentence(
            case.run(&format!("{verb} -- no-such-game")),
            2,
            &["no-such-game cannot be started", "check the name"],
        );
    }
    assert_one_sentence(case.run("emulate -- ./old.clas"), 2, &["permission was denied"]);
    assert_one_sentence(
        case.run("capture --emulate -o old.clas -- true"),
        0,
        &["never used", "turn on"],
    );
    assert_one_sentence(
        case.run("capture -o old.clas -- false"),
        1,
        &["never used", "add --emulate"],
    );
    assert_eq!(fs::read(case.path("old.clas")).unwrap(), b"precious");
}

#[test]
fn the_programs_status_and_output_pass_through() {
    let case = Case::new();
    for verb in ["capture", "emulate"] {
        let ran = Ran::of(
            case.command(&format!("{verb} -- sh -c"))
                .arg("echo \"$1\"; exit 37")
                .args(["sh", "--frames"]),
        );
        assert_eq!(ran.exits(37).stdout, "--frames\n");
    }
}

#[test]
fn without_a_driver_only_the_cpu_replays() {
    only_emulated("it needs a driver that lacks the extension");
    let case = Case::with(Validation::Off);
    case.capture("", "secondaries").succeeds();
    assert_one_sentence(case.run("replay --backend native t.clas"), 3, &["add --emulate"]);
    assert_one_sentence(case.run("replay --emulate --gpu 7 t.clas"), 3, &["there is no GPU 7"]);
    let devices = case.run("devices --json").succeeds().lines();
    assert_eq!(
        json!([devices[0]["gpu"], devices[0]["native"], devices[0]["emulated"]]),
        json!([0, false, true])
    );

    let case = case.set("VK_DRIVER_FILES", "none.json");
    for verb in ["devices", "demo", "replay --backend native t.clas", "replay --emulate t.clas"] {
        assert_one_sentence(case.run(verb), 3, &["no Vulkan driver was found; install"]);
    }
    assert_one_sentence(case.run("capture -- false"), 1, &["no Vulkan driver was found; install"]);
    assert_eq!(
        case.run("replay --json t.clas").succeeds().says("using the cpu back end").json()["backend"],
        "cpu"
    );
}

#[test]
fn the_built_command_needs_nothing_set() {
    only_emulated("it tries the fallback to lavapipe");
    let case = Case::new();
    let mut demo = case.command("demo --frames 1 --no-inspect");
    Ran::of(demo.env_clear()).succeeds();
    assert_eq!(case.info("demo.clas")["frames"], 1);
}

#[test]
fn dump_filters_combine_and_still_resolve_earlier_templates() {
    let case = Case::new();
    case.capture("", "modes").succeeds();
    let places = |filters: &str| -> Vec<_> {
        let place = |record: &serde_json::Value| {
            json!([record["command"], record["index"], record["cluster"]["id"]])
        };
        case.dump(&format!("t.clas {filters}")).iter().map(place).collect()
    };
    assert_eq!(json!(places("--command 7")), json!([[7, 0, 11], [7, 1, 12], [7, 2, 13]]));
    assert_eq!(json!(places("--frames 2,7-8 --cluster-id 12")), json!([[6, 1, 12], [7, 1, 12]]));
    assert_eq!(
        json!(places("--frames 2-4 --cluster-id 0x3")),
        json!([[1, 2, 3], [2, 2, null], [3, 2, null]])
    );
    assert_one_sentence(case.run("dump t.clas --frames 99"), 0, &["no record matches"]);
    case.run("dump t.clas --frames 5-3").exits(2).says("runs backwards");

    let text = case.run("dump t.clas --command 7").succeeds().stdout;
    assert!(
        text.starts_with(
            "frame 8, command 7: instantiate_triangle_cluster, explicit_destinations, 3 records\n"
        ),
        "{text}"
    );
    assert!(
        text.contains("from the template of command 3, record 2\n    cluster 13, 2 triangles\n"),
        "{text}"
    );

    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(
        Ran::of(case.command("dump t.clas").stdout(Stdio::from(writer))).exits(0).stderr,
        ""
    );
}
