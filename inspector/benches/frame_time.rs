//! What a frame of the window costs with 1,000,000 records, against 1,000: layout and tessellation.

#![allow(clippy::unwrap_used)]

use std::time::{Duration, Instant};

use clastrace_inspector::Inspector;
use egui::{Context, Event, Key, Modifiers, RawInput, Rect};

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

/// The median, while the selection goes up the table from its end, a row in each frame.
fn cost(records: u32) -> f64 {
    let (file, mut events) = (tempfile::NamedTempFile::new().unwrap(), made_up::backdrop());
    events.push(cluster::Event::Command(made_up::builds(0, 0..records)));
    made_up::write(file.path(), &events);
    let (context, mut inspector) = (Context::default(), Inspector::new(Some(file.path().into())));
    for key in [None, Some(Key::F2), None, Some(Key::End)] {
        frame(&context, &mut inspector, key);
        while inspector.is_busy() {
            std::thread::sleep(Duration::from_millis(10));
            frame(&context, &mut inspector, None);
        }
    }
    let mut times: Vec<_> =
        (0..FRAMES).map(|_| frame(&context, &mut inspector, Some(Key::ArrowUp))).collect();
    times.sort();
    times[FRAMES / 2].as_secs_f64() * 1e3
}

fn main() {
    let [few, many] = [1_000, 1_000_000].map(cost);
    let (ratio, verdict) = (many / few, if many <= 2.0 * few { "met" } else { "**missed**" });
    println!(
        "| A frame of the inspector, 1,000,000 records against 1,000 | {many:.2} ms | {few:.2} ms | {ratio:.2} | 2, {verdict} |"
    );
}
