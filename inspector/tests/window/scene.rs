//! The 3D view, as far as it can be told without pixels.

use egui::{Key, vec2};

use crate::window::Window;

#[test]
fn clicking_a_triangle_selects_its_record_and_selecting_a_record_lights_it() {
    let mut window = Window::at(6);
    let view = window.key(Key::F3).node("3D view: 3 clusters, 3 triangles").rect();
    for (aside, record) in [(-0.27, 0), (0.0, 1), (0.33, 2)] {
        window.click_at(view.center() + vec2(aside, 0.1) * view.height());
        window.shows(&format!("3 triangles; command 4, record {record} is lit"));
    }
    window.click_at(view.lerp_inside([0.5, 0.02])).shows("record 2 is lit");
    window.key(Key::ArrowUp).key(Key::ArrowUp).shows("record 0 is lit");
    // Framed, the selection is in the middle.
    window.key(Key::F).key(Key::ArrowDown).click_at(view.center()).shows("record 0 is lit");
    window.key(Key::F2).shows("command 4 (instantiate_triangle_cluster), record 0");
}

#[test]
fn the_camera_orbits() {
    let mut window = Window::at(6);
    let view = window.key(Key::F3).node("3D view").rect();
    let (from, to) = (view.center() - vec2(200.0, 0.0), view.center() + vec2(200.0, 0.0));
    window.harness.hover_at(from);
    window.harness.drag_at(from);
    window.harness.hover_at(to);
    window.harness.drop_at(to);
    // That is half a turn, so the last triangle is on the left.
    window
        .settle()
        .click_at(view.center() + vec2(-0.27, 0.1) * view.height())
        .shows("record 2 is lit");
}

#[test]
fn it_shows_one_cluster_its_blas_or_the_frame() {
    let mut window = Window::at(4);
    window.click("Selected").shows("3D view: 1 cluster, 1 triangle");
    window.click("Its BLAS").shows("3D view: 3 clusters, 3 triangles");
    window.select(8).shows("No BLAS of this frame has the selected record's object.");
    window.click("All").shows("3D view: 20 clusters, 20 triangles");
}

#[test]
fn playing_goes_round_the_frames() {
    let mut window = Window::at(1);
    window.node("Play").click();
    let mut seen = vec!["Frame 1".to_owned()];
    while seen.len() < 4 {
        window.harness.step();
        let frame = window
            .texts(egui::accesskit::Role::Label)
            .into_iter()
            .find(|it| it.starts_with("Frame "));
        seen.extend(frame.filter(|it| Some(it) != seen.last()));
    }
    assert_eq!(seen, ["Frame 1", "Frame 2", "Frame 3", "Frame 1"]);
}
