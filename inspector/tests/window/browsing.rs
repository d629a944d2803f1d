//! Getting around: the overview, the lists, filters, addresses, and back and forward.

use cluster::{DeviceId, Event, Gap, GapReason, Outcome};
use egui::{Key, Modifiers};

use crate::session;
use crate::window::Window;

const RECORDS: &str = "| destination | size";

#[test]
fn the_overview_has_totals_memory_and_findings_and_its_plot_leads_to_a_frame() {
    let mut window = Window::of(&session::events());
    window.shows("Made-up GPU").shows("Totals of 3 frames").shows("32 records");
    // The three of frame 2 and the 20 of frame 3, at 256 bytes each. The moved one is gone by then.
    window.shows("5.8 KiB at most").shows("Findings: 1 error, 0 warnings");
    let plot = window.node("Plot of the frames").rect();
    window.harness.hover_at(plot.lerp_inside([0.9, 0.3]));
    window.harness.run_steps(6);
    window.shows("Frame 3: 20 clusters, 20 triangles, 2.0 KiB");
    window.click_at(plot.lerp_inside([0.5, 0.3])).shows("frame 2, command 4 (instantiate");
    window.click("Back").click("in frame 3, command 8");
    window.shows("frame 3, command 8 (build_triangle_cluster), record 12");
}

#[test]
fn records_are_filtered_and_sorted_and_the_keys_follow_the_list() {
    let mut window = Window::at(8);
    assert_eq!(window.column("Frame | Command", 3)[..3], ["load", "skin", "hero"]);
    window.filter("clusterID > 509 && clusterID % 4 == 0").shows("2 of 20 records");
    assert_eq!(window.column(RECORDS, 1), ["512", "516"]);
    window.click("clusterID").click("clusterID ⏶");
    assert_eq!(window.column(RECORDS, 1), ["516", "512"]);
    window.key(Key::Home).shows("record 16  ·").key(Key::ArrowDown).shows("record 12  ·");
    window.key(Key::ArrowDown).shows("record 12  ·");

    window
        .filter("cluster > 1")
        .shows("These records have no field cluster. Did you mean clusterID?");
    window.filter("").click("With findings");
    assert_eq!(window.column(RECORDS, 0), ["⚠ 12"]);
    window.click("Only commands with findings");
    assert_eq!(window.column("Frame | Command", 1), ["⚠ 8  Build CLAS"]);
}

#[test]
fn an_instantiation_is_found_by_the_id_that_it_ends_up_with() {
    let mut window = Window::at(4);
    assert_eq!(window.filter("clusterID == 120").column(RECORDS, 0), ["2"]);
}

#[test]
fn only_rows_in_sight_are_laid_out_and_the_last_can_be_reached() {
    let mut events = fixtures::set_up_events();
    events.push(Event::Command(fixtures::builds(0, 0..50_000)));
    let mut window = Window::of(&events);
    let rows = window.key(Key::F2).key(Key::End).column(RECORDS, 0);
    assert!(rows.len() < 20 && rows.last().unwrap() == "49999", "{rows:?}");
    window.click("49990 | 49990").shows("record 49990  ·");
}

#[test]
fn an_address_leads_to_its_object_or_to_the_record_that_reads_it() {
    let mut window = Window::at(6);
    for (address, expected) in [
        (
            "0x2108",
            "0x2108 is in the CLAS that command 4, record 1 put there (buffer \"pool\" + 8328).",
        ),
        ("1000", "the template that command 0, record 0 put there"),
        ("0x5000", "the CLAS that command 7, record 0 put there"),
        ("0x100007e08", "is in the vertexBuffer of command 8, record 3"),
        ("0x230000040", "is in the srcInfosArray entry of command 8, record 1"),
        ("0x300000010", "0x300000010 is buffer \"scratch\" + 16. No object is ever there"),
        ("0xdead00000000", "is in no buffer that is alive at this command"),
        ("there", "\"there\" is not an address"),
    ] {
        window.press(Modifiers::COMMAND, Key::G).enter(address).shows(expected);
    }
    window.shows("command 8 (build_triangle_cluster), record 1  ·");
}

#[test]
fn links_are_followed_and_back_and_forward_retrace_them() {
    let mut window = Window::at(6);
    window
        .click("Data")
        .click("BLAS of command 5, record 0")
        .shows("command 5 (build_clusters_bottom_level)");
    window.click("buffer \"inputs\" + 0").click("CLAS of command 4, record 2");
    window
        .click("buffer \"pool\" + 3968: template of command 0, record 0")
        .shows("frame 1, command 0");
    window.click("Back").shows("command 4 (instantiate_triangle_cluster), record 2");
    window.press(Modifiers::ALT, Key::ArrowLeft).shows("References (3)");
    window
        .click("Forward")
        .shows("record 2  ·")
        .click("History")
        .click("Forward")
        .shows("The CLAS of command 4, record 2.");
}

#[test]
fn the_keys_step_through_frames_commands_and_findings() {
    let mut window = Window::at(1);
    window
        .key(Key::ArrowDown)
        .key(Key::ArrowRight)
        .shows("frame 2, command 4 (instantiate_triangle_cluster), record 1");
    window.press(Modifiers::SHIFT, Key::ArrowDown).shows("frame 2, command 5");
    window.key(Key::N).shows("command 8 (build_triangle_cluster), record 12");
}

#[test]
fn a_trace_of_a_lost_device_opens_on_the_command_in_flight_and_gaps_are_listed() {
    let mut events = session::events();
    let mut last = fixtures::builds(10, 40..41);
    last.header.outcome = Outcome::InFlight;
    let device = DeviceId(0);
    let frame = last.header.frame;
    events.extend([
        Event::Gap(Gap {
            device,
            frame,
            command: cluster::CommandIndex(9),
            input: None,
            reason: GapReason::NotCopied,
        }),
        Event::Command(last),
        Event::DeviceLost { device, fault: Some("page\u{1b} fault".into()) },
    ]);
    let mut window = Window::of(&events);
    window.shows("device 0 was lost: page\\u{1b} fault").shows("clusterID | 0 | 0–31 | 0x28 | 40");
    window.shows("record 0  ·  in flight; its inputs are salvaged");
    window
        .click("Overview")
        .shows("1 gap")
        .click("frame 11, command 9")
        .shows("frame 11, command 9 was not captured");
}

#[test]
fn the_bad_record_of_a_command_in_flight_is_selected() {
    let mut events = session::events();
    let Some(Event::Command(last)) = events.last_mut() else { unreachable!() };
    last.header.outcome = Outcome::InFlight;
    Window::of(&events).shows("record 12  ·  in flight");
}
