//! What leads from a symptom to its cause: search, links, following a cluster, and the account of a hang.

use cluster::records::TriangleInfo;
use cluster::{DeviceId, Event, Operation, Outcome, Source};
use egui::{Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::NodeT;
use fixtures::{bottom_level, floats, place_of, triangles};

use crate::session::{self, in_frame, of_clusters};
use crate::window::Window;

const RESULTS: &str = "Frame | Where";

#[test]
fn the_whole_trace_is_searched_for_an_id_a_label_or_a_filter() {
    let mut window = Window::of(&session::events());
    for (text, places) in [
        ("110", &["command 1, record 1", "command 4, record 1"][..]),
        ("HER", &["command 2", "command 5"]),
        ("boxArea > 10.5 && boxArea < 12", &["command 4, record 1"]),
        ("clusterReferencesCount == 3", &["command 2, record 0", "command 5, record 0"]),
        ("no such label", &[]),
    ] {
        window.press(Modifiers::COMMAND, Key::K).enter(text);
        assert_eq!(window.column(RESULTS, 1), places, "{text}");
    }
    window
        .press(Modifiers::COMMAND, Key::K)
        .enter("100")
        .shows("command 7, record 0 | Move | Moves or copies");
    window.press(Modifiers::COMMAND, Key::K).enter("boxAre > 1").shows("Did you mean boxArea?");
    window.press(Modifiers::COMMAND, Key::K).enter("512").click("command 8, record 12");
    window.shows("command 8 (build_triangle_cluster), record 12");
}

#[test]
fn an_address_links_to_its_history() {
    let mut window = Window::at(7);
    assert_eq!(
        window.click("0x2000").column(RESULTS, 3),
        [
            "Afterwards it is buffer \"pool\" + 8064",
            "Builds a CLAS at 0x2000",
            "Names the CLAS of command 1, record 0",
            "Overwrites the CLAS of command 1, record 0",
            "Builds a CLAS at 0x2000",
            "Names the CLAS of command 4, record 0",
            "Names the CLAS of command 4, record 0",
        ]
    );
    window.press(Modifiers::COMMAND, Key::K).enter("0x5010");
    let history = window.column(RESULTS, 3);
    assert_eq!(
        history[1..],
        ["Moves or copies a CLAS at 0x5000", "Afterwards its memory is freed"]
    );
}

#[test]
fn a_finding_links_to_the_records_in_its_history() {
    let mut events = fixtures::set_up_events();
    let blas = bottom_level(&[place_of(2)], place_of(9));
    events.extend([
        Event::Command(fixtures::builds(0, 0..3)),
        Event::Released { device: DeviceId(0), range: place_of(2).range(256) },
        Event::Command(of_clusters(1, Operation::BuildBottomLevel, &[blas])),
    ]);
    let mut window = Window::of(&events);
    window.click("⏵ command 0, record 2").shows("command 0 (build_triangle_cluster), record 2");
    window.key(Key::N).click("⏵ 0x300").shows("Names a CLAS, and no known object is there");
}

#[test]
fn stepping_through_frames_follows_the_cluster() {
    // Two copies of a mesh have the same IDs, and everything is shuffled. Frame 3 lacks cluster 1.
    let orders: [&[u32]; 4] = [&[0, 1, 2, 3], &[3, 2, 1, 0], &[2, 0], &[1, 0, 3, 2]];
    let mut events = fixtures::set_up_events();
    for (index, order) in (0..).zip(orders) {
        let record = |(slot, &which): (u32, &u32)| {
            let x = 10.0 * (which / 2) as f32 + 0.1 * index as f32;
            triangles(Operation::BuildCluster, which % 2, place_of(slot))
                .change(|it: &mut TriangleInfo| {
                    it.vertex_buffer =
                        fixtures::INPUTS.start.offset(4096 * index + 64 * u64::from(slot) + 64)
                })
                .with(Source::Vertices, floats([x, 0.0, 0.0, x + 1.0, 0.0, 0.0, x, 1.0, 0.0]))
        };
        let records: Vec<_> = (0..).zip(order).map(record).collect();
        events.push(in_frame(index + 1, of_clusters(index, Operation::BuildCluster, &records), ""));
    }
    let mut window = Window::of(&events);
    window.key(Key::F2).key(Key::End).shows("command 0 (build_triangle_cluster), record 3");
    window.key(Key::ArrowRight).shows("command 1 (build_triangle_cluster), record 0");
    window.key(Key::ArrowRight).shows("Cluster 1 has no record in this frame");
    window.key(Key::ArrowRight).shows("command 3 (build_triangle_cluster), record 2");
}

#[test]
fn a_hang_is_called_a_hang_with_what_to_do_next() {
    let mut command = fixtures::builds(0, 0..1);
    command.header.outcome = Outcome::InFlight;
    command.sizes.clear();
    let mut window =
        Window::of(&[fixtures::set_up_events(), vec![Event::Command(command)]].concat());
    window.shows("This looks like a GPU hang: frame 1, command 0");
    let copied = &window.click("See whether it happens again").clipboard;
    assert!(copied.starts_with("clastrace replay ") && copied.contains("t.clas"), "{copied}");
}

#[test]
fn the_toolbar_never_overlaps_itself() {
    let mut window = Window::built(Harness::builder(), Some(&session::events()));
    for width in [900.0, 1000.0, 1280.0, 1520.0, 1920.0] {
        window.harness.set_size(egui::vec2(width, 720.0));
        let keys = window.settle().node("Keys").rect();
        let field = window
            .harness
            .root()
            .children_recursive()
            .find(|it| it.accesskit_node().role() == egui::accesskit::Role::TextInput);
        // The progress bar takes 140 points after the field.
        let field = field.unwrap().rect();
        for other in [field.with_max_x(field.right() + 140.0), window.node("Search").rect()] {
            assert!(!other.intersects(keys) && other.right() < width, "{other} at {width}");
        }
    }
}
