//! The exported C program fails as the captured one did: in the same memory layout, and with rays.

use std::fs;
use std::process::Command;

use cluster::layout::Struct;
use cluster::scene::Instance;
use cluster::scene::structs::{BuildInfo, RangeInfo, TraceInfo, TrianglesInfo};
use cluster::scene::{NO_INDICES, push_piece};
use cluster::{Address, Event, ObjectKind, Operation, PipelineId, Source};
use fixtures::{INPUTS, TestRecord, bottom_level, builds, command, floats, place_of, top_level};
use serde_json::{Value, json};

use crate::exporting::{compile, export_and_capture, export_and_compile};
use crate::harness::{Case, LOST, Ran, Validation};

fn emulated(case: &Case, flags: &str) -> Ran {
    case.run(&format!("emulate -- repro/repro {flags}"))
}

fn number(address: &Value) -> i64 {
    i64::from_str_radix(&address.as_str().unwrap()[2..], 16).unwrap()
}

#[test]
fn a_mistake_that_lost_the_programs_device_loses_the_exports_too() {
    for scenario in [
        "placement wild-destination",
        "placement wild-scratch",
        "placement short-implicit",
        "placement in-hole",
        "placement short-records",
        "placement short-vertices",
        "placement overwritten-clas",
        "placement freed-clas",
        "fault wild-count",
    ] {
        let case = Case::with(Validation::Off);
        let program = case.capture("", scenario).exits(LOST);
        export_and_compile(&case, "t.clas");
        assert_eq!(
            emulated(&case, "").exits(4).cause_of_loss(),
            program.cause_of_loss(),
            "{scenario}"
        );
        if scenario.ends_with("wild-scratch") {
            let relocated = emulated(&case, "--layout relocated").exits(0).stdout;
            assert!(relocated.contains("layout is not kept"), "{relocated}");
        }
    }
}

#[test]
fn overlaps_misalignments_and_the_distances_of_moves_stay() {
    for variant in ["same-destination", "misaligned", "moved-down", "around-hole"] {
        let case = Case::new();
        case.capture("", &format!("placement {variant}")).exits(0);
        export_and_capture(&case).exits(0);
        // The destinations of all CLAS, from the multiple of 256 before the first.
        let offsets = |trace: &str| {
            let mut records = case.dump(trace);
            records.retain(|it| it["op"] == "build_triangle_cluster" || it["op"] == "move_objects");
            let base = number(&records[0]["address"]) / 256 * 256;
            records.iter().map(|it| number(&it["address"]) - base).collect::<Vec<_>>()
        };
        assert_eq!(offsets("again.clas"), offsets("t.clas"), "{variant}");
        let [first, again] =
            ["t.clas", "again.clas"].map(|it| case.run(&format!("check {it}")).status);
        assert_eq!(again, first, "{variant}");
    }
}

#[test]
fn a_driver_that_needs_more_room_gets_a_new_layout() {
    let case = Case::new();
    case.capture("", "placement moved-down").succeeds();
    export_and_compile(&case, "t.clas");
    let case = case.set("VK_CLASTRACE_EMULATION_PROFILE", "roomy");
    let printed = emulated(&case, "--verify").succeeds().stdout;
    assert!(printed.contains("not kept, since this driver needs more memory"), "{printed}");
}

#[test]
fn a_wild_destination_and_a_failing_move_come_down_to_their_records() {
    for (variant, status, operation, index) in [
        ("wild-destination", LOST, "build_triangle_cluster", 5),
        ("moved-down", 0, "move_objects", 6),
    ] {
        let case = Case::with(Validation::Off);
        case.capture("", &format!("placement {variant}")).exits(status);
        let case = case.set("VK_CLASTRACE_EMULATION_FAIL_ON_MOVE", "6");
        case.run("reduce --emulate t.clas -o small.clas").exits(0);
        let mut records = case.dump("small.clas");
        records.retain(|it| it["carried"] != true);
        let left: Vec<_> = records.iter().map(|it| json!([it["op"], it["index"]])).collect();
        assert_eq!(left, [json!([operation, index])]);
        export_and_compile(&case, "small.clas");
        emulated(&case, "").exits(4).says(&format!("lost in {operation}"));
    }
}

#[test]
fn a_wrong_picture_has_a_repro() {
    let case = Case::with(Validation::Above);
    case.capture("", "placement sound").exits(0);
    export_and_compile(&case, "t.clas");
    // Eight CLAS of two triangles: nine rays at each triangle alone, one in the BLAS and one in the TLAS,
    // and two more at each CLAS in the BLAS.
    let sound = emulated(&case, "--verify").succeeds().stdout;
    assert!(sound.contains("Compared 192 rays with their expected hits: 0 wrong."), "{sound}");

    let case = case.set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "3");
    let case = case.set("VK_CLASTRACE_EMULATION_FAILURE", "drop");
    let through_the_tlas = emulated(&case, "").exits(1).stdout;
    assert!(
        through_the_tlas.contains("16 rays with their expected hits: 1 wrong."),
        "{through_the_tlas}"
    );

    let case = case.set("VK_CLASTRACE_EMULATION_FAILURE", "shift");
    let alone = emulated(&case, "--verify").exits(1).stdout;
    assert!(alone.contains("Wrong hit in record 3"), "{alone}");
}

fn write(case: &Case, commands: Vec<cluster::Command>) {
    let commands = commands.into_iter().map(Event::Command).collect();
    fixtures::write(&case.path("t.clas"), &[fixtures::set_up_events(), commands].concat());
}

#[test]
fn rays_are_traced_where_the_program_traced_them() {
    let case = Case::new();
    let blas = Address(0x10_0000);
    let rays = |allows_clusters| {
        let pipeline = PipelineId(1);
        let info = TraceInfo {
            pipeline,
            allows_clusters,
            width: 64,
            height: 48,
            depth: 1,
            ..Default::default()
        };
        TestRecord::new(&info, Address::NULL)
    };
    let one = |index, operation, record| command(index, operation, ObjectKind::Cluster, &[record]);
    write(
        &case,
        vec![
            builds(0, 0..1),
            one(1, Operation::BuildBottomLevel, bottom_level(&[place_of(0)], blas)),
            one(
                2,
                Operation::BuildTopLevel,
                top_level(&[Instance::at_origin(blas)], Address(0x20_0000)),
            ),
            one(3, Operation::TraceRays, rays(true)),
            one(4, Operation::TraceRays, rays(false)),
        ],
    );
    let printed = export_and_capture(&case).exits(0).stdout;
    let counts = printed.lines().find_map(|it| it.strip_suffix(" of 3072 rays hit something"));
    let hits: u32 = counts.expect(&printed).trim().parse().unwrap();
    assert!((300..2000).contains(&hits), "{printed}");
    let calls = |trace: &str| {
        let calls = case.dump(trace).into_iter().filter(|it| it["op"] == "trace_rays");
        let members = ["allowClusterAccelerationStructure", "width", "height"];
        calls.map(|it| members.map(|name| it["info"][name].clone())).collect::<Vec<_>>()
    };
    assert_eq!(calls("again.clas"), calls("t.clas"));
}

#[test]
fn thousands_of_ordinary_blas_share_a_few_allocations() {
    let blas = |at: u32| {
        let geometry = TrianglesInfo {
            vertex_format: 106,
            vertices: INPUTS.start,
            vertex_stride: 12,
            max_vertex: 2,
            index_type: NO_INDICES,
            ..Default::default()
        };
        let range = RangeInfo { count: 1, ..Default::default() };
        let mut contents = Vec::new();
        for piece in [vec![], floats([0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]), vec![]] {
            push_piece(&mut contents, &piece);
        }
        TestRecord::new(
            &BuildInfo { level: 1, geometry_count: 1, ..Default::default() },
            place_of(at),
        )
        .with(Source::Structs, [geometry.to_bytes(), range.to_bytes()].concat())
        .with(Source::Contents, contents)
    };
    let case = Case::with(Validation::Off);
    let records: Vec<_> = (0..1100).map(blas).collect();
    write(&case, vec![command(0, Operation::BuildMeshes, ObjectKind::BottomLevel, &records)]);
    case.run("export t.clas --format c -o repro").succeeds();
    // Each BLAS needs four buffers, so an allocation for each would be over 4,096.
    let counting =
        "#define vkAllocateMemory(...) (puts(\"allocation\"), vkAllocateMemory(__VA_ARGS__))\n";
    let runtime = fs::read_to_string(case.path("repro/runtime.h")).unwrap();
    let runtime =
        runtime.replace("#define HAS_RUNTIME\n", &format!("#define HAS_RUNTIME\n{counting}"));
    fs::write(case.path("repro/runtime.h"), runtime).unwrap();
    compile(&case);
    let allocations = emulated(&case, "").exits(0).stdout.matches("allocation\n").count();
    assert!((1..=10).contains(&allocations), "{allocations}");
}

#[test]
fn headers_from_before_the_extension_give_one_error() {
    let case = Case::new();
    write(&case, vec![builds(0, 0..2)]);
    case.run("export t.clas --format c -o repro").succeeds();
    fs::create_dir(case.path("vulkan")).unwrap();
    fs::write(case.path("vulkan/vulkan.h"), "#define VK_HEADER_VERSION 239\n").unwrap();
    let mut cc = Command::new("cc");
    cc.current_dir(case.path(".")).args(["-fsyntax-only", "-I.", "repro/main.c"]);
    let messages = String::from_utf8(cc.env("LC_ALL", "C").output().unwrap().stderr).unwrap();
    assert_eq!(messages.matches("error: ").count(), 1, "{messages}");
    assert!(messages.contains("Use version 1.4.325 or later"), "{messages}");
}
