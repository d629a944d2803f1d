//! The screens of live objects and of their memory.

use cluster::{Address, Event, Operation, Source};
use egui::{Key, vec2};
use fixtures::{bottom_level, floats, place_of, triangles};

use crate::session::{in_frame, of_clusters};
use crate::window::Window;

const HEADING: &str = "Object | command";

#[test]
fn the_tree_unfolds_from_the_tlas_down_to_the_template() {
    let mut window = Window::at(4);
    let names = |window: &Window| -> Vec<_> {
        window.column(HEADING, 0).iter().map(|it| it.trim().to_owned()).collect()
    };
    assert_eq!(names(window.key(Key::F4)), ["⏵ TLAS"]);
    window
        .click("⏵ TLAS")
        .click("⏵ BLAS")
        .click("⏵ CLAS | command 4, record 1 | 110 | 0x2100 | 256 bytes");
    assert_eq!(names(&window), ["⏷ TLAS", "⏷ BLAS", "⏵ CLAS", "⏷ CLAS", "template", "⏵ CLAS"]);
    window.shows("command 4, record 1 is lit");
    // It stays unfolded in another frame, and a filter keeps the way down to what passes.
    window.key(Key::ArrowLeft).filter("120");
    let records = ["command 3, record 0", "command 2, record 0", "command 1, record 2"];
    assert_eq!(window.column(HEADING, 1), records);
    window.click("command 1, record 2").shows("command 1 (instantiate_triangle_cluster), record 2");
}

/// Cluster N is flat, 1 high and N wide, so its box area is 2 N.
fn widths() -> Window {
    let mut events = fixtures::set_up_events();
    events.push(Event::Command(fixtures::builds(0, 1..11)));
    let mut window = Window::of(&events);
    window.key(Key::F4).click("CLAS");
    window
}

#[test]
fn figures_sort_and_filter_the_list() {
    let mut window = widths();
    window.filter("boxArea > 14.5").click("boxArea").click("boxArea ⏶");
    assert_eq!(window.column(HEADING, 2), ["10", "9", "8"]);
    assert_eq!(window.column(HEADING, 7), ["20.0", "18.0", "16.0"]);
    window.filter("boxAre > 1").shows("Did you mean boxArea?");
}

#[test]
fn brushing_a_histogram_filters_the_list() {
    let mut window = widths();
    // It reaches from 2 to 20, so this is from about 5 to about 11.
    let plot = window.node("Histogram of boxArea").rect();
    window.drag(plot.lerp_inside([0.17, 0.5]), plot.lerp_inside([0.5, 0.5]));
    assert_eq!(window.column(HEADING, 2), ["3", "4", "5"]);
    assert_eq!(window.click("Clear ranges").column(HEADING, 2).len(), 10);
}

#[test]
fn a_click_in_3d_selects_the_object_and_any_figure_can_colour_it() {
    let mut window = Window::at(4);
    let view = window.key(Key::F4).node("3D view").rect();
    window.click_at(view.center() + vec2(0.0, 0.05 * view.width()));
    assert!(window.highlighted()[0].starts_with("CLAS | command 4, record 1"));
    // The triangles are 2 wide, and 2 or 2.75 high.
    window.click("Colour").click("By boxArea").shows("8.00; 9.50; 11.0");
}

#[test]
fn the_map_of_a_buffer_follows_the_frames() {
    let build = |id, to| triangles(Operation::BuildCluster, id, to);
    let blas = bottom_level(&[place_of(0), place_of(1)], place_of(8));
    let three = [0, 1, 2].map(|id| build(id, place_of(id)));
    // It overwrites half of the third.
    let astride = build(3, place_of(2).offset(128)).with(Source::Vertices, floats([0.0; 9]));
    let mut events = fixtures::set_up_events();
    events.extend([
        in_frame(1, of_clusters(0, Operation::BuildCluster, &three), ""),
        in_frame(1, of_clusters(1, Operation::BuildBottomLevel, &[blas]), ""),
        in_frame(2, of_clusters(2, Operation::BuildCluster, &[astride]), ""),
    ]);
    let mut window = Window::of(&events);
    window.key(Key::F5).shows("buffer \"pool\" | 1024.0 MiB | 4 | 1.0 KiB | 512 bytes | 0 bytes");
    window.shows("Map of buffer \"pool\": 512 bytes built in this frame, 512 bytes unreferenced");
    window.key(Key::ArrowRight).shows("512 bytes older, 512 bytes unreferenced, 128 bytes dead");
    // Each cell is a byte, and each row 256 of them from 0x80.
    let map = window.node("Map of").rect();
    window.drag(map.lerp_inside([0.502, 1.5 / 32.0]), map.lerp_inside([0.498, 2.5 / 32.0]));
    window.shows("256 bytes from offset 384").shows("Map of buffer \"pool\": 256 bytes older");
    window.click("Used part");
    window.click_at(map.lerp_inside([0.75, 0.5 / 32.0]));
    window.shows(&format!("Builds a CLAS at {}", Address(0x100)));
}

#[test]
fn the_overview_counts_a_tlas_with_or_without_its_size() {
    let (event, context) = fixtures::top_level_in_context(4096);
    let mut window = Window::of(&[fixtures::set_up_events(), vec![event.clone()]].concat());
    window.shows("up to 1 object of unknown size, in buffers of 1024.0 MiB");

    let mut writer = fixtures::writer(&window.path("sized.clas"));
    writer.name_program("niagara").unwrap();
    fixtures::set_up_events().iter().for_each(|event| writer.write(event).unwrap());
    writer.write_in_context(&event, &context).and_then(|()| writer.finish()).unwrap();
    *window.harness.state_mut() =
        clastrace_inspector::Inspector::new(Some(window.path("sized.clas")));
    window.settle().shows("4.0 KiB at most").shows("niagara");
    window.key(Key::Num5).shows("0 | dispatch");
}
