//! What is drawn. `UPDATE_SNAPSHOTS=1` stores new pictures; look at them before committing.

use cluster::{Address, Event, ObjectKind, Operation, Source};
use egui::Key;
use egui_kittest::{Harness, SnapshotOptions};

use crate::opengl::{Renderer, with_opengl};
use crate::session;
use crate::window::Window;

fn open(renderer: Renderer, events: &[Event]) -> Window {
    Window::built(Harness::builder().renderer(renderer).with_render_cursor(false), Some(events))
}

fn snapshot(window: &mut Window, name: &str) {
    // Processors round the edges of triangles differently.
    window.harness.snapshot_options(name, &SnapshotOptions::new().max_failed_pixels(200));
}

#[test]
fn the_views_look_as_they_did() {
    with_opengl(|renderer| {
        let mut window = open(renderer, &session::events());
        snapshot(window.key(Key::N).point_at("⚠ vertexCount | 8"), "finding");
        window.click("Light").select(4).key(Key::ArrowDown).key(Key::F3);
        for option in ["Wireframe", "Bounding boxes", "Template limits"] {
            window.click("Show").click(option);
        }
        snapshot(window.click("Colour").click("By size").point_at("Go to"), "scene");
    });
}

#[test]
fn the_nearer_triangle_hides_the_farther_whichever_is_drawn_first() {
    with_opengl(|renderer| {
        let triangle = |id: u32, z: f32| {
            let record = fixtures::triangles(
                Operation::BuildCluster,
                id,
                Address(0x100 + 0x100 * u64::from(id)),
            );
            record.with(
                Source::Vertices,
                fixtures::floats([-9.0, -9.0, z, 9.0, -9.0, z, 0.0, 9.0, z]),
            )
        };
        // The one with ID 1 has an error, which makes it red.
        let bad = |z| {
            triangle(1, z).change(|it: &mut cluster::records::TriangleInfo| it.vertex_count = 2)
        };
        let mut events = fixtures::set_up_events();
        for (index, records) in
            (0..).zip([[bad(1.0), triangle(0, 0.0)], [triangle(0, 1.0), bad(0.0)]])
        {
            let records = [&[triangle(2, -1.0)], &records[..]].concat();
            events.push(Event::Command(fixtures::command(
                index,
                Operation::BuildCluster,
                ObjectKind::Cluster,
                &records,
            )));
        }
        let mut window = open(renderer, &events);
        let middle =
            window.key(Key::F3).click("Colour").click("By finding").node("3D view").rect().center();
        let is_red = |window: &mut Window| {
            let [red, green, ..] =
                window.harness.render().unwrap()[(middle.x as u32, middle.y as u32)].0;
            assert!(red > 100);
            red / 2 > green
        };
        assert!(is_red(&mut window));
        assert!(!is_red(window.key(Key::ArrowRight)));
    });
}
