//! `clastrace demo` and `clastrace inspect`.

use std::fs;

use serde_json::Value;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt;

use crate::harness::{
    Case, Display, Live, Ran, Validation, eventually, geometry, only_emulated, set_up,
};

fn triangles(clusters: &[Value]) -> usize {
    clusters.iter().map(|cluster| cluster["bits"].as_array().unwrap().len() / 9).sum()
}

#[test]
fn the_demo_and_its_replay_are_valid_above_the_layers_and_below() {
    for validation in [Validation::Above, Validation::Below] {
        let case = Case::with(validation);
        let printed = case.run("demo --frames 3").succeeds().says("there is no display").stdout;
        assert!(printed.contains("with the native back end"), "{printed}");

        let info = case.info("demo.clas");
        let used = info["operations"]
            .as_object()
            .unwrap()
            .values()
            .filter(|totals| totals["commands"] != 0);
        assert_eq!((&info["frames"], used.count()), (&3.into(), 6));
        let frames = geometry(&case.dump("demo.clas"));
        assert_eq!(
            frames.iter().map(|clusters| triangles(clusters)).collect::<Vec<_>>(),
            [2 * 256 * 24; 3]
        );
        assert_ne!(frames[0], frames[1]);
    }
}

#[test]
fn the_bunny_is_captured_whole() {
    only_emulated("the mesh comes with the lavapipe set-up");
    let case = Case::with(Validation::Above);
    let mut demo = case.command("demo --frames 1 --no-inspect -o bunny.clas --mesh");
    let printed = Ran::of(demo.arg(set_up().tools.shared_data.join("glmark2/models/bunny.obj")))
        .succeeds()
        .stdout;
    assert!(printed.contains("CLAS of 69666 triangles"), "{printed}");
    assert_eq!(triangles(&geometry(&case.dump("bunny.clas"))[0]), 69_666);
}

#[test]
fn rays_cover_the_area_of_a_known_shape() {
    let case = Case::new();
    // The left half of the view, and a sliver that sets its width.
    fs::write(
        case.path("half.obj"),
        "v -2 -2 0\nv 0 -2 0\nv 0 2 0\nv -2 2 0\nv 2 -2 0\nf 1 2 3 4\nf 1 2 5\n",
    )
    .unwrap();
    let printed = case.run("demo --no-capture --frames 1 --mesh half.obj").succeeds().stdout;
    assert!(
        printed.contains("3 triangles in 1 cluster") && printed.contains("2048 of 4096 rays"),
        "{printed}"
    );
    case.run("demo --mesh half.obj -o ./half.obj").exits(2).says("is an input of this command");
}

#[test]
fn the_demo_checks_the_ids_of_its_hits_against_the_mesh() {
    let demo = "demo --no-capture --frames 2";
    let printed = Case::new().run(demo).succeeds().stdout;
    assert!(printed.contains("Each hit is on the triangle that its cluster ID"), "{printed}");

    // One cluster of two triangles fills the view.
    for failure in ["wrong-cluster-id", "reorder"] {
        let case = Case::new()
            .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "0")
            .set("VK_CLASTRACE_EMULATION_FAILURE", failure);
        fs::write(case.path("square.obj"), "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
            .unwrap();
        case.run(&format!("{demo} --mesh square.obj"))
            .exits(1)
            .says("name a triangle that is elsewhere");
    }
}

#[test]
fn the_demo_opens_the_inspector_where_there_is_a_display() {
    let case = Case::with(Validation::Off).with_opengl();
    let display = Display::start(&case);
    let case = case
        .set("DISPLAY", &display.name)
        .set("XKB_CONFIG_ROOT", set_up().tools.shared_data.join("X11/xkb"));
    let mut demo = Live::start(case.command("demo --frames 1"));
    // Capture and replay compile their shaders first. Reading the screen all that time would take a
    // whole core from them, so ask only for the list of windows until there is one.
    let (connection, screen) = x11rb::connect(Some(&display.name)).unwrap();
    let root = connection.setup().roots[screen].root;
    let has_window = || !connection.query_tree(root).unwrap().reply().unwrap().children.is_empty();
    eventually(|| has_window() || demo.has_exited());
    // An empty window has a handful of colours, and text has many.
    eventually(|| display.colours() > 100 || demo.has_exited());
    assert!(!demo.has_exited(), "{}", demo.finish().stderr);

    let without_driver = case.set("LIBGL_DRIVERS_PATH", "none");
    without_driver.run("inspect").exits(3).says("check the display and its OpenGL driver");
}
