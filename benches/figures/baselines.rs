//! Baselines that read a trace. Each runs as a process of its own, since a child's peak memory is never
//! below its parent's.

use std::hint::black_box;
use std::io::Write;
use std::path::Path;

use cluster::{Event, History};
use serde_json::json;
use traces::Trace;

use crate::machine::{Machine, Usage};

const FLAG: &str = "--baseline";

/// `name` is `decode`, or a level of zstd.
pub fn run(machine: &Machine, name: &str, trace: &str) -> Usage {
    machine.run(machine.program(std::env::current_exe().unwrap()).args([FLAG, name, trace]))
}

pub fn run_if_asked(arguments: &[String]) -> bool {
    let [flag, name, path] = arguments else { return false };
    if flag != FLAG {
        return false;
    }
    let mut trace = Trace::open(Path::new(path)).unwrap();
    assert_eq!(trace.summary().gap_count, 0, "a capture with gaps proves nothing");
    let last = trace.summary().frame_count();
    let events = std::iter::from_fn(|| trace.next_whole_event().unwrap());
    match name.as_str() {
        "decode" => decode(events),
        level => compress(events, level.parse().unwrap(), last),
    }
    true
}

/// Turns every record into its triangles or references.
fn decode(events: impl Iterator<Item = Event>) {
    let mut history = History::default();
    for event in events {
        history.observe(&event);
        if let Event::Command(command) = event {
            (0..command.len())
                .for_each(|at| drop(black_box(history.decode(&command, at).unwrap())));
            history.apply(&command, |_, _| ());
        }
    }
}

struct Counter(u64);

impl Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// Streams the records and the data behind them through zstd. A frame's size is that of the last.
fn compress(events: impl Iterator<Item = Event>, level: i32, frames: u64) {
    let mut encoder = zstd::Encoder::new(Counter(0), level).unwrap();
    let mut each = vec![0; frames as usize];
    for event in events {
        let Event::Command(command) = event else { continue };
        let batch = &command.batch;
        encoder.write_all(&batch.records).unwrap();
        batch.columns.0.iter().for_each(|column| encoder.write_all(column.bytes()).unwrap());
        each[command.header.frame.0 as usize - 1] += batch.byte_count();
    }
    let input: u64 = each.iter().sum();
    let size = encoder.finish().unwrap().0;
    println!("{}", json!({"frameBytes": each.last(), "input": input, "size": size}));
}
