//! Drives the window as a user would.

#![allow(clippy::unwrap_used)]

use made_up as sample;

use std::path::PathBuf;

use clastrace_inspector::Inspector;
use cluster::{Address, DeviceId, Event, ObjectKind, Operation, Outcome};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

fn open(path: Option<PathBuf>) -> Harness<'static, Inspector> {
    let builder = Harness::builder().with_size([1280.0, 720.0]);
    let mut window = builder
        .build_ui_state(|ui, inspector: &mut Inspector| inspector.show(ui), Inspector::new(path));
    while window.state().is_loading() {
        window.step();
    }
    window.run();
    window
}

fn open_events(events: &[Event]) -> (Harness<'static, Inspector>, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    sample::write(file.path(), events);
    (open(Some(file.path().into())), file)
}

/// The texts on the same line as a field's name, from left to right.
fn row(window: &Harness<'_, Inspector>, field: &str) -> Vec<String> {
    let name = window
        .get_all_by_label(field)
        .map(|node| node.rect())
        .max_by(|a, b| a.left().total_cmp(&b.left()))
        .unwrap();
    let labels = window.get_all_by_role(egui::accesskit::Role::Label);
    let beside = labels.filter(|node| {
        node.rect().left() > name.left() && name.y_range().contains(node.rect().center().y)
    });
    beside.filter_map(|node| node.value()).collect()
}

#[test]
fn choosing_a_command_and_a_record_shows_its_fields() {
    let instance = sample::instance(Address(0xabc00), 77, Address(0x9000));
    let instances = sample::command(1, Operation::Instantiate, ObjectKind::Cluster, &[instance]);
    let (mut window, _file) =
        open_events(&[Event::Command(sample::builds(0, 500..1500)), Event::Command(instances)]);
    assert_eq!(row(&window, "clusterID"), ["0", "0–31", "0x1f4", "500"]);
    assert_eq!(row(&window, "indexType"), ["8", "24–27", "0x1", "8BIT"]);
    assert!(window.query_by_label("#900").is_none(), "rows out of sight are not laid out");

    window.get_by_label("#3").click();
    window.run();
    assert_eq!(row(&window, "clusterID"), ["0", "0–31", "0x1f7", "503"]);

    window.get_by_label("instantiate_triangle_cluster").click();
    window.run();
    assert_eq!(row(&window, "clusterTemplateAddress"), ["8", "0–63", "0xabc00", "0xabc00"]);
    assert_eq!(
        row(&window, "vertexBuffer.strideInBytes"),
        ["24", "0–63", "0x0", "0 = tightly packed"]
    );

    window.get_by_label("VkClusterAccelerationStructureInputInfoNV").click();
    window.run();
    assert_eq!(row(&window, "flags"), ["20", "0–31", "0x4", "PREFER_FAST_TRACE"]);
}

#[test]
fn a_trace_of_a_lost_device_opens_on_the_command_in_flight() {
    let mut last = sample::builds(1, 40..41);
    last.header.outcome = Outcome::InFlight;
    let lost = Event::DeviceLost { device: DeviceId(0), fault: Some("page fault".into()) };
    let (window, _file) =
        open_events(&[Event::Command(sample::builds(0, 0..1)), Event::Command(last), lost]);
    assert!(window.query_by_label("device 0 was lost: page fault").is_some());
    assert_eq!(row(&window, "clusterID")[3], "40");
}

#[test]
fn an_empty_window_and_a_bad_file_say_what_to_do() {
    assert!(open(None).query_by_label_contains("Drop a .clas file here").is_some());
    assert!(
        open(Some("gone.clas".into()))
            .query_by_label_contains("gone.clas does not exist")
            .is_some()
    );
}
