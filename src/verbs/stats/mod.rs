//! `clastrace stats`

mod json;
mod text;

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use cluster::stats::{Collector, Stats, with_structure_sizes};
use cluster::{Event, Frame, Frames, counted};
use gpu::layer::tell;
use traces::Trace;

use crate::outcome::{Failure, Outcome};
use crate::progress::Meter;
use crate::selectors::Selectors;
use crate::{output, trace_file};

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Describe the objects that are alive at the end of this frame [default: the last]
    #[arg(long, alias = "frames", value_name = "N", value_parser = one_frame)]
    frame: Option<Frame>,
    #[command(flatten)]
    selectors: Selectors,
    /// Only the memory of each buffer
    #[arg(long, conflicts_with_all = ["commands", "records"])]
    buffers: bool,
    /// Print JSON Lines, one for each object, or with --buffers for each buffer
    #[arg(long)]
    json: bool,
}

fn one_frame(text: &str) -> Result<Frame, String> {
    match text.parse::<Frames>()?.ranges() {
        [only] if only.start() == only.end() => Ok(*only.start()),
        _ => Err("stats describes one frame; give one number".into()),
    }
}

/// Stops at the frame's last command, before the program frees everything on its way out.
fn collect(trace: &mut Trace, frame: Frame) -> Result<Stats, traces::Error> {
    let mut outline = trace.another_reader();
    let mut seen = 0_u64;
    let mut wanted = 0;
    while let Some(event) = outline.next_event()? {
        seen += 1;
        match event {
            Event::Command(it) if it.header.frame == frame && !it.header.carried => wanted = seen,
            Event::Gap(gap) if gap.frame == frame => wanted = seen,
            _ => {}
        }
    }
    let mut collector = Collector::default();
    for _ in 0..wanted {
        let Some(event) = trace.next_whole_event()? else { break };
        collector.observe(with_structure_sizes(event, trace.context()));
    }
    let stats = collector.stats();
    // The process is about to end, which frees a million objects sooner.
    std::mem::forget(collector);
    Ok(stats)
}

pub fn run(arguments: &Arguments) -> Outcome {
    let Arguments { trace: path, selectors, .. } = arguments;
    let mut trace = trace_file::open(path)?;
    if let Some(frame) = arguments.frame {
        trace_file::require_command(path, &trace, Some(&Frames::from_iter([frame])))?;
    }
    selectors.require_match(path, &trace, None)?;
    trace.summary().warnings().for_each(|line| tell(format!("warning: {line}")));
    let frame = arguments.frame.unwrap_or(trace.summary().start_of_last_frames(1));
    let meter = Meter::of_trace("measuring", &trace);
    let stats = collect(&mut trace, frame).map_err(|error| Failure::of_file(path, error))?;
    drop(meter);

    let mut out = BufWriter::new(output::stdout());
    match (arguments.json, arguments.buffers) {
        (true, true) => json::buffers(&mut out, &stats)?,
        (true, false) => json::objects(&mut out, &stats, selectors)?,
        (false, true) => text::buffers(&mut out, &stats, usize::MAX)?,
        (false, false) => text::summary(&mut out, &stats, selectors)?,
    }
    out.flush()?;
    if stats.gaps > 0 {
        tell(format!(
            "warning: the trace has {} up to here, so objects may be missing or overwritten",
            counted(stats.gaps, "gap")
        ));
    }
    Ok(trace_file::conclude(path, &trace))
}
