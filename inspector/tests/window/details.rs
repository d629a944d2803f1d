//! Fields, data and history.

use cluster::context::{Accesses, Barrier, QueueContext, Scope, Stages, Step};
use cluster::layout::{Layout, Struct};
use cluster::scene::structs::{BuffersNv, BuildInfoNv, GeometryNv, TraceInfo, TrianglesNv};
use cluster::{Address, CommandContext, Event, ObjectKind, Operation, Source};
use egui::accesskit::Role;
use egui::{Key, Modifiers};
use egui_kittest::Harness;
use fixtures::{INPUTS, TestRecord};

use crate::window::Window;

const FIELDS: &str = "Field | Byte";

#[test]
fn a_field_has_its_place_raw_value_meaning_and_explanation() {
    let mut window = Window::at(0);
    window.shows("indexType | 8 | 24–27 | 0x1 | 8BIT | The width of each value in indexBuffer.");
    window.shows("vertexBufferStride | 18 | 0–15 | 0x0 | 0 = tightly packed: 12 bytes");
    window.shows("vertexBuffer | 32 | 0–63 | 0x100001940 | buffer \"inputs\" + 6464");
    window.click("Parameters").shows("flags | 20 | 0–31 | 0x4 | PREFER_FAST_TRACE");
    window.click("CommandsInfoNV").shows("srcInfosArray.stride | 128 | 0–63 | 0x48 | 72 bytes");
}

#[test]
fn pointing_at_a_field_a_byte_or_a_bit_lights_the_others() {
    let mut window = Window::at(0);
    let highlighted = |window: &Window| -> Vec<_> {
        let of_details =
            window.highlighted().into_iter().filter(|it| !it.starts_with(char::is_numeric));
        of_details.map(|it| it.split(" | ").next().unwrap().to_owned()).collect()
    };
    // The word at byte 8 has 1 triangle, 3 vertices, 20 bits to truncate and index type 1.
    let expected = ["vertexCount", "byte 9: 06", "byte 10: 50", "bits of vertexCount: 000000011"];
    assert_eq!(highlighted(window.point_at("vertexCount | 8")), expected);
    assert_eq!(highlighted(window.point_at("bits of vertexCount")), expected);
    assert_eq!(
        highlighted(window.point_at("byte 11: 01"))[..3],
        ["indexType", "opacityMicromapIndexType", "byte 11: 01"]
    );
    assert_eq!(highlighted(window.point_at("Open…")), [""; 0]);
}

#[test]
fn a_field_with_a_finding_is_marked_with_the_rule() {
    let mut window = Window::at(8);
    window.key(Key::N).shows("⚠ vertexCount | 8 | 9–17 | 0x2 | 2 | Breaks vertex-count.");
    assert_eq!(window.column(FIELDS, 0).iter().filter(|it| it.starts_with('⚠')).count(), 1);
}

#[test]
fn the_queue_tab_lists_what_stands_before_a_command() {
    let side = Scope::new(Stages::COMPUTE_SHADER, Accesses::SHADER_WRITE);
    let mut queue = QueueContext::default();
    queue.steps = vec![Step::Dispatch, Step::Barriers(vec![Barrier::new(side, side, None)])];
    let mut context = CommandContext::default();
    context.queue = Some(queue);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.clas");
    let mut writer = fixtures::writer(&path);
    for event in crate::session::events() {
        let is_chosen = matches!(&event, Event::Command(it) if it.header.index.0 == 1);
        writer
            .write_in_context(&event, if is_chosen { &context } else { CommandContext::NONE })
            .unwrap();
    }
    writer.finish().unwrap();

    let mut window = Window::opening(Harness::builder(), folder, Some(path));
    window.select(1).click("Queue").shows("0 | dispatch");
    window.shows("1 | barrier from COMPUTE_SHADER (SHADER_WRITE) to COMPUTE_SHADER (SHADER_WRITE)");
    window.select(2).shows("The trace does not say how this command was synchronised.");
}

fn assert_has_all_fields(window: &mut Window, title: &str, layout: &Layout) {
    let names: Vec<_> = layout.fields().map(|field| field.name).collect();
    assert_eq!(window.click(title).column(FIELDS, 0), names);
}

#[test]
fn the_structs_around_clusters_are_shown_too() {
    let triangles = TrianglesNv {
        vertex_count: 3,
        vertex_stride: 12,
        vertex_format: 106,
        index_type: 1_000_165_000,
        ..Default::default()
    };
    let buffers = BuffersNv { vertices: INPUTS.start, ..Default::default() };
    let mut contents = Vec::new();
    for piece in [Vec::new(), fixtures::floats((1..10).map(|it| it as f32)), Vec::new()] {
        cluster::scene::push_piece(&mut contents, &piece);
    }
    let mesh =
        TestRecord::new(&BuildInfoNv { level: 1, geometry_count: 1, flags: 0 }, Address(0x8000))
            .with(
                Source::Structs,
                [triangles.to_bytes(), buffers.to_bytes(), GeometryNv::default().to_bytes()]
                    .concat(),
            )
            .with(Source::Contents, contents);
    let rays =
        TestRecord::new(&TraceInfo { allows_clusters: true, ..Default::default() }, Address::NULL);
    let mut events = fixtures::set_up_events();
    for (index, operation, record) in
        [(0, Operation::BuildMeshesNv, mesh), (1, Operation::TraceRays, rays)]
    {
        events.push(Event::Command(fixtures::command(
            index,
            operation,
            ObjectKind::BottomLevel,
            &[record],
        )));
    }
    let mut window = Window::of(&events);
    assert_has_all_fields(window.select(0), "GeometryTrianglesNV", TrianglesNv::LAYOUT);
    window.shows("indexType | 76 | 0–31 | 0x3b9d4e88 | NONE");
    window.click("Data").shows("0 | 0 | 1.0, 2.0, 3.0 | 4.0, 5.0, 6.0 | 7.0, 8.0, 9.0");
    window.select(1).click("Record").click("RayTracingPipelineCreateInfoNV");
    window.shows("allowClusterAccelerationStructure | 16 | 0–31 | 0x1 | true");
    assert_has_all_fields(
        window.click("Parameters"),
        "PropertiesNV",
        cluster::host::Properties::LAYOUT,
    );
}

#[test]
fn an_instantiation_stands_beside_its_template_with_its_data() {
    let mut window = Window::at(1);
    window.key(Key::ArrowDown).key(Key::Num3);
    window.shows("Cluster ID | 100 | + 10 | 110").shows("Geometry index | 7 | + 1 | 8");
    window.click("Indices (1)").shows("0 | 0 | 1 | 2 | 8 | OPAQUE");
    // 20 of the 23 bits of the fraction go.
    window.click("Positions (3)").shows("2 | 2 | 0.0, 1.1, 0.0 | 0.0, 1.0, 0.0 | 0x120000058");
    window.click("Geometry words (1)").shows("0 | 0x80000002 | 2 | 0 | OPAQUE");
    window.click("Bounding box limit (2)").shows("1 | maximum | 4.0, 2.0, 2.0");
}

#[test]
fn micromap_indices_are_named() {
    let record = fixtures::triangles(Operation::BuildCluster, 0, Address(0x100))
        .with(Source::MicromapIndices, vec![0xfe]);
    let record = record.change(|it: &mut cluster::records::TriangleInfo| {
        it.micromap_index_type = 1;
        it.micromap_index_buffer = INPUTS.start;
    });
    let mut window = Window::of(&[Event::Command(fixtures::command(
        0,
        Operation::BuildCluster,
        ObjectKind::Cluster,
        &[record],
    ))]);
    window.key(Key::Num3).click("Micromap indices (1)").shows("0 | -2 | FULLY_OPAQUE");
}

#[test]
fn the_history_has_the_birth_uses_moves_and_end_of_an_object() {
    let mut window = Window::at(1);
    let history = |window: &mut Window| window.column("What happens", 2);
    assert_eq!(
        history(window.click("History")),
        [
            "Built at 0x2000",
            "Put into a BLAS",
            "Instance 1 of a TLAS, in the BLAS of command 2, record 0",
            "Overwritten at 0x2000"
        ]
    );
    // The move stands for the object that it moves.
    assert_eq!(
        history(window.select(7))[3..],
        ["Moved from 0x2000 to 0x5000", "Its memory at 0x5000 is freed after this command"]
    );
    window.shows("The CLAS of command 4, record 0. When the trace ends, it is at 0x2000.");
    assert_eq!(history(window.select(0))[1..], ["Instantiated"; 6]);
    window
        .click("command 4, record 1")
        .shows("frame 2, command 4 (instantiate_triangle_cluster), record 1");
}

#[test]
fn a_value_and_a_record_are_copied() {
    let mut window = Window::at(4);
    window.key(Key::ArrowDown).harness.event(egui::Event::Copy);
    window.settle();
    let line: serde_json::Value = serde_json::from_str(&window.clipboard).unwrap();
    assert_eq!(line["info"]["clusterIdOffset"], 10);
    assert_eq!(line["cluster"]["id"], 110);

    let place = window.start_of("clusterTemplateAddress | 8");
    window.harness.hover_at(place);
    for pressed in [true, false] {
        window.harness.event(egui::Event::PointerButton {
            pos: place,
            button: egui::PointerButton::Secondary,
            pressed,
            modifiers: Modifiers::NONE,
        });
    }
    assert!(window.settle().texts(Role::Button).contains(&"Copy the row".to_owned()));
    assert_eq!(window.click("Copy Raw").clipboard, "0x1000");
}
