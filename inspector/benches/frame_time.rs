//! What a frame of the window costs with 1,000,000 records, against 1,000: layout and tessellation.

#![allow(clippy::unwrap_used)]

use std::time::{Duration, Instant};

use clastrace_inspector::Inspector;
use egui::{Context, Event, Key, Modifiers, RawInput, Rect};
use tempfile::NamedTempFile;

const FRAMES: usize = 200;

fn frame(context: &Context, inspector: &mut Inspector, key: Option<Key>) -> Duration {
    let press = |key| Event::Key {
        key,
        physical_key: None,
        pressed: true,
        repeat: false,
        modifiers: Modifiers::NONE,
    };
    let screen_rect = Some(Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1920.0, 1080.0)));
    let input = RawInput {
        screen_rect,
        events: key.map(press).into_iter().collect(),
        ..Default::default()
    };
    let start = Instant::now();
    let mut output = context.run_ui(input, |ui| inspector.show(ui));
    std::hint::black_box(context.tessellate(std::mem::take(&mut output.shapes), 1.0));
    output.drop_without_applying_deltas();
    start.elapsed()
}

const SCREENS: [(&str, Key); 4] =
    [("Records", Key::F2), ("Scene", Key::F3), ("Objects", Key::F4), ("Memory", Key::F5)];

fn open(records: u32) -> (Context, Inspector, NamedTempFile) {
    let file = NamedTempFile::new().unwrap();
    let mut events = fixtures::set_up_events();
    events.push(cluster::Event::Command(fixtures::builds(0, 0..records)));
    fixtures::write(file.path(), &events);
    (Context::default(), Inspector::new(Some(file.path().into())), file)
}

/// Goes to a screen, and to the last row of its table.
fn prepare(context: &Context, inspector: &mut Inspector, screen: Key) {
    for key in [None, Some(screen), None, Some(Key::End), Some(Key::End)] {
        frame(context, inspector, key);
        while inspector.is_busy() {
            std::thread::sleep(Duration::from_millis(50));
            frame(context, inspector, None);
        }
    }
}

/// The median, while the selection goes up the table a row in each frame. The two windows take turns,
/// so that whatever else the machine does falls on both.
fn main() {
    let mut windows = [1_000, 1_000_000].map(open);
    for (screen, key) in SCREENS {
        for (context, inspector, _) in &mut windows {
            prepare(context, inspector, key);
        }
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..FRAMES {
            for ((context, inspector, _), times) in windows.iter_mut().zip(&mut times) {
                times.push(frame(context, inspector, Some(Key::ArrowUp)));
            }
        }
        let [few, many] = times.map(|mut times| {
            times.sort();
            times[FRAMES / 2].as_secs_f64() * 1e3
        });
        let ratio = many / few;
        let verdict = if many <= 2.0 * few { "met" } else { "**missed**" };
        println!(
            "| A frame of the inspector's {screen} screen, 1,000,000 records against 1,000 | {many:.2} ms | {few:.2} ms | {ratio:.2} | 2, {verdict} |"
        );
    }
}
