//! Opening and saving.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Key, Modifiers};
use egui_kittest::Harness;

use crate::session;
use crate::window::Window;

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        fs::read(&self.0).map_err(|error| error.to_string())
    }
}

fn drop_file(window: &mut Window, name: &str) {
    let path = window.path(name);
    window.harness.input_mut().dropped_files.push(Arc::new(Dropped(path)));
    window.settle();
}

#[test]
fn an_empty_window_says_what_to_do_and_a_bad_file_leaves_the_open_one() {
    let mut window = Window::built(Harness::builder(), None);
    window.shows("Drop a .clas file here").shows("clastrace demo");
    let path = window.path("é t.clas");
    window.click("Open a trace…").enter(&path.to_string_lossy()).shows("é t.clas does not exist");
    fixtures::write(&path, &session::events());
    window
        .press(Modifiers::COMMAND, Key::O)
        .enter(&format!(" \"{}\"", path.display()))
        .shows("Made-up GPU");

    fs::write(window.path("notes.txt"), "Some notes on the bug").unwrap();
    drop_file(&mut window, "notes.txt");
    window.shows("notes.txt is not a clastrace trace").shows("Totals of 3 frames");
    fixtures::write(&window.path("empty.clas"), &fixtures::set_up_events());
    drop_file(&mut window, "empty.clas");
    for key in [Key::F2, Key::ArrowDown, Key::ArrowRight, Key::N, Key::Space, Key::Space] {
        window.key(key).shows("This trace has no commands.");
    }
}

#[test]
fn damage_is_shown_where_it_is_met_and_the_rest_can_be_read() {
    let mut events = fixtures::set_up_events();
    events.extend(
        [fixtures::builds(0, 0..1), fixtures::builds(1, 0..3000)].map(cluster::Event::Command),
    );
    let mut window = Window::of(&events);
    let mut bytes = fs::read(window.path("t.clas")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(window.path("damaged.clas"), bytes).unwrap();
    drop_file(&mut window, "damaged.clas");
    window.shows("the trace is damaged at byte").select(0).shows("3D view: 1 cluster");
    window.select(1).shows("command 1 (build_triangle_cluster) cannot be read");
}

#[test]
fn the_selection_is_saved_with_what_it_depends_on_and_never_over_the_trace() {
    let mut window = Window::at(4);
    let own = window.path("t.clas");
    let saved = window.path("t.trimmed.clas");
    window
        .filter("record != 1")
        .click("Save…")
        .click("The listed records")
        .click("Save")
        .shows("Saved 1 command");
    let events = fixtures::read(&mut traces::Trace::open(&saved).unwrap()).unwrap();
    let commands = events
        .iter()
        .filter_map(|it| if let cluster::Event::Command(it) = it { Some(it) } else { None });
    let kept: Vec<_> =
        commands.flat_map(|it| (0..it.len()).map(|at| it.object_id(at).to_string())).collect();
    assert_eq!(kept, ["command 0, record 0", "command 4, record 0", "command 4, record 2"]);

    let before = fs::read(&own).unwrap();
    window
        .press(Modifiers::COMMAND, Key::S)
        .enter(&own.to_string_lossy())
        .click("Replace the file");
    window.shows("t.clas is an input");
    assert_eq!(fs::read(&own).unwrap(), before);

    drop_file(&mut window, "t.trimmed.clas");
    assert_eq!(window.key(Key::F2).column("Frame | Command", 3), ["(from frame 1) load", "skin"]);
    window
        .key(Key::ArrowDown)
        .shows("record 2  ·")
        .click("template of command 0")
        .shows("frame 1, command 0");
}

#[test]
fn what_only_a_newer_release_knows_is_among_the_warnings() {
    use fixtures::hostile::forger::{Addition, Forger};
    let mut window = Window::of(&fixtures::set_up_events());
    let events = [cluster::Event::Command(fixtures::builds(0, 0..2))];
    let bytes = Forger::with(Addition::EventKind { must_understand: false }).file(&events);
    fs::write(window.path("newer.clas"), bytes).unwrap();
    drop_file(&mut window, "newer.clas");
    window.shows("the trace has event kind 40 \"barrier\", which only a newer clastrace knows");
}
