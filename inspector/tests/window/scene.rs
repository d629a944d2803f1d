//! The 3D view, as far as it can be told without pixels.

use cluster::{Event, Operation, Source};
use egui::{Key, vec2};

use crate::session::of_clusters;
use crate::window::{Window, text_of};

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
    let from = view.center() - vec2(200.0, 0.0);
    let to = view.center() + vec2(200.0, 0.0);
    window.drag(from, to);
    // That is half a turn, so the last triangle is on the left.
    window.click_at(view.center() + vec2(-0.27, 0.1) * view.height()).shows("record 2 is lit");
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
    // Playing follows the harness's clock, and waits for each frame to be read.
    while seen.len() < 4 {
        window.harness.step();
        let labels = window.texts(egui::accesskit::Role::Label);
        let frame = labels.into_iter().find(|it| it.starts_with("Frame ")).unwrap();
        if seen.last() != Some(&frame) {
            seen.push(frame);
        }
    }
    assert_eq!(seen, ["Frame 1", "Frame 2", "Frame 3", "Frame 1"]);
}

/// 200 triangles in a grid of 20 by 10 around the origin. Record 110, in the middle, has its last vertex at `far`.
fn grid(far: Option<f32>) -> Window {
    let record = |id: u32| {
        let [x, y] = [(id % 20) as f32 - 10.3, (id / 20) as f32 - 5.3];
        let top = far.filter(|_| id == 110).map_or([x, y + 1.0, 0.0], |far| [x, far, 0.01 * far]);
        fixtures::triangles(Operation::BuildCluster, id, fixtures::place_of(id)).with(
            Source::Vertices,
            fixtures::floats([[x, y, 0.0], [x + 1.0, y, 0.0], top].concat()),
        )
    };
    let records: Vec<_> = (0..200).map(record).collect();
    let command = of_clusters(0, Operation::BuildCluster, &records);
    let mut window =
        Window::of(&[fixtures::set_up_events(), vec![Event::Command(command)]].concat());
    window.key(Key::F3);
    window
}

#[test]
fn a_far_vertex_is_marked_and_the_bulk_stays_in_view() {
    for far in [4000.0, 1e9, 3e38] {
        let mut window = grid(Some(far));
        let view = window.node("200 triangles; 1 object with a vertex far outside").rect();
        // The camera is where it would be without that vertex.
        window.click_at(view.center() + vec2(0.0, -0.003) * view.height());
        window.shows("record 110 is lit; triangle 0 is lit");
        window.key(Key::ArrowUp).shows("record 109 is lit");
        window
            .click("Far vertex of command 0, record 110")
            .shows("record 110 is lit; vertex 2 is lit");
        window.click("Selected").shows("1 triangle; 1 object with a vertex far outside");
    }
    assert!(!text_of(&grid(None).node("3D view")).contains("far outside"));
}

#[test]
fn the_data_tab_and_the_view_light_the_same_triangle_and_vertex() {
    let mut window = Window::at(4);
    window.key(Key::ArrowDown).click("Data").click("Positions (3)");
    window.click("1 | 1 | 1.0, -1.0, 0.0").shows("record 1 is lit; vertex 1 is lit");
    window
        .click("Indices (1)")
        .click("0 | 0 | 1 | 2 |")
        .shows("record 1 is lit; triangle 0 is lit");

    let view = window.click("Positions (3)").click("Selected").node("3D view").rect();
    window.click_at(view.center() - vec2(0.0, 0.25 * view.size().min_elem()));
    assert!(window.highlighted().iter().any(|row| row.starts_with("2 | 2 | 0.0, 1.75, 0.0")));
}

#[test]
fn the_heat_map_is_called_a_model_and_grows_with_overlap() {
    let most_steps = |copies: u32| {
        // Each lies across the others, so that no hit lets a ray pass over the rest.
        let record = |id: u32| {
            let corners = [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.9 - 0.01 * id as f32, 1.0];
            fixtures::triangles(Operation::BuildCluster, id, fixtures::place_of(id))
                .with(Source::Vertices, fixtures::floats(corners))
        };
        let command =
            of_clusters(0, Operation::BuildCluster, &(0..copies).map(record).collect::<Vec<_>>());
        let mut window =
            Window::of(&[fixtures::set_up_events(), vec![Event::Command(command)]].concat());
        window.key(Key::F3).click("Colour").click("By traversal steps");
        let label = text_of(&window.node("a model of a driver"));
        label.rsplit("; ").next().unwrap().trim_end_matches(" steps").parse::<u32>().unwrap()
    };
    // A node on each of three levels, and the triangle.
    assert_eq!(most_steps(1), 4);
    // Each copy has three steps of its own, and the top level has from 1 to 7 nodes.
    assert!((13..=19).contains(&most_steps(4)));
}

#[test]
fn the_flying_camera_turns_about_its_eye_and_moves_with_the_keys() {
    let mut window = Window::at(6);
    let view = window.key(Key::F3).click("Fly").node("3D view").rect();
    let middle = view.center() + vec2(0.0, 0.1 * view.height());
    // An orbit would keep the middle triangle in the middle.
    window.drag(middle, middle + vec2(26.0, 0.0)).click_at(middle).shows("record 2 is lit");
    window.harness.hover_at(middle);
    window.harness.key_down(Key::A);
    window.harness.run_steps(4);
    window.harness.key_up(Key::A);
    window.settle().click_at(middle).shows("record 1 is lit");
}
