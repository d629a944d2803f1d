//! `clastrace check` on real captures. cluster/tests/rules has a case for each rule.

use std::collections::BTreeSet;

use cluster::records::TriangleInfo;
use cluster::{Event, ObjectKind, Operation};
use serde_json::json;

use crate::harness::{Case, LOST, Ran, Validation};

fn rules(ran: &Ran, severity: &str) -> BTreeSet<String> {
    let findings = ran.lines().into_iter().filter(|it| it["severity"] == severity);
    findings
        .map(|it| {
            it["rule"]
                .as_str()
                .unwrap()
                .parse::<cluster::check::Rule>()
                .unwrap()
                .short_id()
                .to_owned()
        })
        .collect()
}

#[test]
fn sound_programs_get_no_error() {
    let case = Case::with(Validation::Off);
    case.run("demo --frames 3 --no-inspect").succeeds();
    assert!(
        case.run("check demo.clas")
            .succeeds()
            .stdout
            .ends_with(" records: 0 errors, 0 warnings.\n")
    );
    for (flags, scenario) in [
        ("", "rays"),
        ("", "resubmit"),
        ("", "overlapping_moves"),
        ("", "scene"),
        ("", "aliases"),
        ("", "nv_meshes"),
        ("", "streaming 60"),
        ("--last 2", "streaming 60"),
    ] {
        case.capture(flags, scenario).succeeds();
        let ran = case.run("check --json t.clas");
        assert_eq!(rules(&ran, "error"), BTreeSet::new(), "{scenario}: {}", ran.stdout);
        ran.succeeds();
    }
}

#[test]
fn the_record_that_lost_the_device_is_named_with_its_cause() {
    let faults = [
        (
            "wild-vertices",
            "wild-pointer",
            "vertexBuffer",
            "0x123456789000, where no live buffer has memory",
        ),
        ("freed-vertices", "wild-pointer", "vertexBuffer", "was freed before command 1"),
        ("far-index", "out-of-bounds", "vertexBuffer", "element 4000000000 of vertexBuffer"),
        ("wild-destination", "12382", "dstAddressesArray", "the destination is 0x123456789000"),
        (
            "replaced-template",
            "missing-object",
            "clusterTemplateAddress",
            "template built by command 2, record 0; overwritten by command 3, record 0",
        ),
        (
            "freed-template",
            "missing-object",
            "clusterTemplateAddress",
            "template built by command 2, record 0; freed before command 4",
        ),
        ("null-vertices", "10507", "vertexBuffer", "template built by command 2"),
    ];
    let case = Case::with(Validation::Off);
    for (variant, rule, field, words) in faults {
        case.capture("", &format!("fault {variant}")).exits(LOST);
        let ran = case.run("check --json t.clas").exits(1);
        let errors: Vec<_> =
            ran.lines().into_iter().filter(|it| it["severity"] == "error").collect();
        let [error] = &errors[..] else { panic!("{variant}: {errors:#?}") };
        assert!(
            error["rule"].as_str().unwrap().ends_with(rule)
                && error["message"].as_str().unwrap().contains(words),
            "{variant}: {error}"
        );
        assert_eq!(
            [&error["index"], &error["field"], &error["command"]],
            [&json!(1), &json!(field), &case.info("t.clas")["inFlight"][0]["command"]]
        );
    }
}

#[test]
fn repeats_are_grouped_in_text_and_complete_in_json_and_can_be_muted() {
    let case = Case::new();
    let bad = |id| {
        fixtures::triangles(Operation::BuildCluster, id, fixtures::place_of(id))
            .change(|it: &mut TriangleInfo| it.cluster_id.0 = u32::MAX)
    };
    let records: Vec<_> = (0..50).map(bad).collect();
    let commands = (0..2).map(|index| {
        Event::Command(fixtures::command(
            index,
            Operation::BuildCluster,
            ObjectKind::Cluster,
            &records,
        ))
    });
    fixtures::write(
        &case.path("t.clas"),
        &fixtures::set_up_events().into_iter().chain(commands).collect::<Vec<_>>(),
    );

    let text = "\
error[VUID-VkClusterAccelerationStructureBuildTriangleClusterInfoNV-clusterID-10488]: clusterID is 0xffffffff; it has to be any other number
  --> frame 1, command 0 (build_triangle_cluster), record 0, clusterID
   = 99 more like it, the last in frame 2
       frame 1, command 0 (build_triangle_cluster), record 1
       frame 1, command 0 (build_triangle_cluster), record 2
       frame 1, command 0 (build_triangle_cluster), record 3

Checked 100 records: 100 errors, 0 warnings.
";
    assert_eq!(case.run("check t.clas").exits(1).stdout, text);
    let places: Vec<_> = case
        .run("check --json t.clas")
        .exits(1)
        .lines()
        .iter()
        .map(|it| json!([it["frame"], it["command"], it["index"]]))
        .collect();
    assert_eq!(
        places,
        (0..100).map(|it| json!([it / 50 + 1, it / 50, it % 50])).collect::<Vec<_>>()
    );
    assert_eq!(case.run("check --json --frames 2 t.clas").exits(1).lines().len(), 50);
    case.run("check --frames 300-305 t.clas").exits(2).says("has no command in those frames");
    assert_eq!(
        case.run("check t.clas --mute wild-pointer,10488").succeeds().stdout,
        "Checked 100 records: 0 errors, 0 warnings, 100 muted.\n"
    );
    case.run("check t.clas --mute 99999").exits(2).says("no such rule");
}
