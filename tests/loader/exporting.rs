//! `clastrace export`.

use std::fs;
use std::path::PathBuf;

use cluster::scene::Instance;
use cluster::{Address, Event, ObjectKind, Operation, Source};
use fixtures::{command, floats, place_of};
use serde_json::{Value, json};

use crate::harness::{Case, LOST, Ran, Validation, set_up};

/// Would end a string, a comment or a line in C, form a trigraph, and steer a terminal.
const HOSTILE: &str = "\"); */ ??/\\\n#error \x1b[2J é %n";

fn export_tools() -> &'static xtask::ExportTools {
    let tools = set_up().tools.exporting.as_ref();
    tools.unwrap_or_else(|| panic!("{}its tools come from Debian 12", xtask::LEFT_OUT))
}

fn loader() -> PathBuf {
    set_up().tools.new_loader.join("libvulkan.so.1")
}

/// Compiles an export to `repro/repro`.
pub fn compile(case: &Case) {
    let flags = ["-std=c11", "-pedantic", "-Werror", loader().to_str().unwrap()].map(str::to_owned);
    set_up().compile(
        &[case.path("repro/main.c")],
        &case.path("repro/repro"),
        &flags.each_ref().map(String::as_str),
    );
}

pub fn export_and_compile(case: &Case, trace: &str) {
    case.run(&format!("export {trace} --format c -o repro")).exits(0);
    compile(case);
}

/// Exports `t.clas`, compiles the program, and captures it to `again.clas`.
pub fn export_and_capture(case: &Case) -> Ran {
    export_and_compile(case, "t.clas");
    case.run("capture --emulate -o again.clas -- repro/repro")
}

#[test]
fn the_program_issues_the_same_commands() {
    let mut case = Case::new();
    let profile = "VK_CLASTRACE_EMULATION_PROFILE";
    for (flags, scenario) in [
        ("", "formats"),
        ("", "modes"),
        ("", "counts"),
        ("", "overlapping_moves"),
        ("--last 2", "streaming 30"),
        ("", "scene"),
        ("", "nv_meshes"),
        ("", "micromaps"),
    ] {
        case.validation = Validation::Off;
        case.environment = Vec::new();
        case.capture(flags, scenario).exits(0);
        case.validation = Validation::Below;
        case.environment = vec![(profile, "tight".into())];
        export_and_capture(&case).succeeds();
        assert_eq!(case.run("diff t.clas again.clas").stdout, "No difference.\n", "{scenario}");
    }
}

#[test]
fn the_program_of_a_lost_device_loses_it_again() {
    let case = Case::with(Validation::Off);
    case.capture("", "fault wild-vertices").exits(LOST);
    export_and_capture(&case).exits(4).says("The device was lost.");
    case.run("diff t.clas again.clas").succeeds();
    let source = fs::read_to_string(case.path("repro/main.c")).unwrap();
    assert!(
        source.contains(".clusterID = 11,") && source.contains(".vertexBuffer = 0x123456789000,"),
        "{source}"
    );
}

#[test]
fn the_demo_builds_with_cmake_and_is_valid() {
    let case = Case::with(Validation::Above);
    case.run("demo --frames 3 --no-inspect").succeeds();
    case.run("trim demo.clas --frames 2-3 -o t.clas").succeeds();
    case.run("export demo.clas --frames 2-3 --format c -o repro").succeeds();
    let tools = &set_up().tools;
    let cmake = |arguments: &[&str]| {
        let root = &export_tools().building;
        let mut cmake = case.program(export_tools().building.join("bin/cmake"));
        cmake.env("PATH", format!("{}/bin:/usr/bin:/bin", root.display()));
        cmake
            .env("LD_LIBRARY_PATH", root.join(format!("lib/{}-linux-gnu", std::env::consts::ARCH)));
        Ran::of(cmake.args(arguments)).succeeds();
    };
    let sdk = [
        format!("-DVulkan_INCLUDE_DIR={}", tools.headers.display()),
        format!("-DVulkan_LIBRARY={}", loader().display()),
    ];
    cmake(&["-S", "repro", "-B", "build", &sdk[0], &sdk[1]]);
    cmake(&["--build", "build"]);
    fs::remove_dir_all(case.path("repro")).unwrap();
    assert!(
        case.run("capture --emulate -o again.clas -- build/repro")
            .succeeds()
            .stdout
            .ends_with("Finished.\n")
    );
    assert_eq!(case.run("diff t.clas again.clas").succeeds().stdout, "No difference.\n");
    assert_eq!(case.info("again.clas")["frames"], 2);
}

/// Three CLAS, of which one is not finite, in a BLAS with three instances. All is named badly.
fn awkward_scene(case: &Case) {
    let mut clusters = [5, 0xfedc_ba98, 7].map(|id| {
        fixtures::triangles(Operation::BuildCluster, 0, place_of(id & 15))
            .change(|it: &mut cluster::records::TriangleInfo| it.cluster_id.0 = id)
    });
    clusters[2] = fixtures::triangles(Operation::BuildCluster, 7, place_of(7))
        .with(Source::Vertices, floats([f32::NAN; 9]));
    let blas = Address(0x10_0000);
    let instance = |rows: [f32; 12]| {
        let mut instance = Instance::at_origin(blas);
        instance.0[..48].copy_from_slice(&floats(rows));
        instance
    };
    let turned = [0.0, -900.0, 0.0, 1.0, 900.0, 0.0, 0.0, 2.0, 0.0, 0.0, -900.0, 3.0];
    let sheared = [1.0, 1.5, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0];
    let instances = [Instance::at_origin(blas), instance(turned), instance(sheared)];
    let commands = [
        command(0, Operation::BuildCluster, ObjectKind::Cluster, &clusters),
        command(
            1,
            Operation::BuildBottomLevel,
            ObjectKind::Cluster,
            &[fixtures::bottom_level(&clusters.each_ref().map(|it| it.to), blas)],
        ),
        command(
            2,
            Operation::BuildTopLevel,
            ObjectKind::Cluster,
            &[fixtures::top_level(&instances, Address(0x20_0000))],
        ),
    ];
    let mut events = [fixtures::set_up_events(), commands.map(Event::Command).into()].concat();
    for event in &mut events {
        match event {
            Event::Command(command) => command.header.labels = vec![HOSTILE.into()],
            Event::Device(device) => device.name = HOSTILE.into(),
            Event::Buffer(buffer) => {
                buffer.name = HOSTILE.into();
                buffer.usage = 0;
            }
            _ => {}
        }
    }
    fixtures::write(&case.path("t.clas"), &events);
}

#[test]
fn names_from_the_program_stay_text() {
    let case = Case::with(Validation::Off);
    awkward_scene(&case);
    let printed =
        [export_and_capture(&case).exits(0).stdout, case.run("check t.clas").exits(0).stdout];
    for text in printed {
        assert!(
            text.contains(r#""); */ ??/\\n#error \u{1b}[2J é %n"#) && !text.contains('\x1b'),
            "{text}"
        );
    }
}

#[test]
fn an_export_spares_the_files_of_another_project() {
    let case = Case::new();
    awkward_scene(&case);
    fs::write(case.path("CMakeLists.txt"), "precious").unwrap();
    case.run("export t.clas --format c -o .").exits(2).says("has a CMakeLists.txt of its own");
    assert_eq!(fs::read_to_string(case.path("CMakeLists.txt")).unwrap(), "precious");
}

/// Khronos' report on a file, which has to be free of errors and warnings.
fn validate(case: &Case, file: &str) -> Value {
    let script = "require('gltf-validator').validateBytes(new Uint8Array(require('fs').readFileSync(process.argv[1]))).then(it => console.log(JSON.stringify(it)))";
    let mut node = case.program("node");
    node.env("PATH", std::env::var_os("PATH").unwrap())
        .env("NODE_PATH", &export_tools().node_modules);
    let report = Ran::of(node.args(["-e", script, file])).exits(0).json();
    assert_eq!(
        [&report["issues"]["numErrors"], &report["issues"]["numWarnings"]],
        [0; 2],
        "{:#}",
        report["issues"]
    );
    report["info"].clone()
}

#[test]
fn gltf_has_the_frames_clusters_and_passes_the_validator() {
    let case = Case::with(Validation::Off);
    case.run("demo --frames 3 --no-inspect").succeeds();
    case.run("export demo.clas --format gltf --frames 2 -o demo.glb")
        .succeeds()
        .says("frame 2, 12288 triangles");
    assert_eq!(validate(&case, "demo.glb")["totalTriangleCount"], 2 * 256 * 24);
    case.run("export demo.clas --format gltf --frames 1-2 -o demo.glb")
        .exits(2)
        .says("glTF holds one frame");

    awkward_scene(&case);
    case.run("export t.clas --format gltf -o t.gltf").succeeds();
    validate(&case, "t.gltf");
    let file: Value = serde_json::from_slice(&fs::read(case.path("t.gltf")).unwrap()).unwrap();
    let mesh = &file["meshes"][0];
    let nodes = &file["nodes"];
    let clusters = json!([
        {"id": 5, "command": 0, "index": 0, "firstTriangle": 0, "triangles": 1},
        {"id": 0xfedc_ba98_u32, "command": 0, "index": 1, "firstTriangle": 1, "triangles": 1},
    ]);
    assert_eq!(
        (&mesh["extras"]["clusters"], &mesh["name"]),
        (&clusters, &json!(format!("{HOSTILE} / command 1, record 0")))
    );
    assert_eq!(
        [&nodes[1]["mesh"], &nodes[1]["translation"], &nodes[2]["mesh"]],
        [&json!(0), &json!([1.0, 2.0, 3.0]), &json!(1)]
    );
    // glTF cannot shear, so that instance has a mesh of its own, in which (0, 1, 0) has gone to (1.5, 1, 0).
    assert_eq!(
        [&file["accessors"][0]["max"], &file["accessors"][4]["max"]],
        [&json!([1.0, 1.0, 0.0]), &json!([1.5, 1.0, 0.0])]
    );
}
