//! `clastrace replay`

mod json;
mod junit;
mod result;
mod table;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use cluster::Frames;
use gpu::layer::tell;
use traces::{OutputFile, Trace};

use self::result::ReplayResult;
use crate::outcome::{Failure, Outcome, Status, shown};
use crate::output;
use crate::progress::Meter;
use crate::replay_process::{ReplayFlags, worker};
use crate::selectors::Selectors;
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: ReplayFlags,
    /// Only these frames, such as 200,301-305, and the objects that they need
    #[arg(long, alias = "frame")]
    frames: Option<Frames>,
    #[command(flatten)]
    selectors: Selectors,
    /// List the GPU time of every command
    #[arg(long)]
    timings: bool,
    /// Print JSON Lines, one for each trace
    #[arg(long)]
    json: bool,
    /// Also write the results as JUnit XML, with a test case for each trace
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

fn open(path: &Path, frames: Option<&Frames>) -> Result<Trace, Failure> {
    let trace = trace_file::open(path)?;
    trace
        .summary()
        .warnings()
        .for_each(|line| tell(format!("warning: {}: in the capture, {line}", shown(path))));
    if frames.is_some() {
        trace_file::require_command(path, &trace, frames)?;
    }
    Ok(trace)
}

fn replay<'a>(arguments: &'a Arguments, position: usize) -> Result<ReplayResult<'a>, Failure> {
    let path = &arguments.traces[position];
    let start = Instant::now();
    let frames = arguments.frames.as_ref();
    let opened = open(path, frames)
        .and_then(|mut trace| Ok((arguments.selectors.excerpt(path, &mut trace, frames)?, trace)));
    let (excerpt, trace) = match opened {
        Ok(opened) => opened,
        Err(failure) => return Ok(ReplayResult::refused(path, failure, start.elapsed())),
    };
    let if_fine = trace_file::conclude(path, &trace);
    let commands = trace.summary().total().commands * u64::from(arguments.flags.loops.get());
    let supervise = |sync| {
        let done = Arc::new(AtomicU64::new(0));
        let seen = Arc::clone(&done);
        let _meter = Meter::start(move || {
            format!("replaying: command {} of {commands}", seen.load(Ordering::Relaxed))
        });
        let path = excerpt.as_ref().map_or(path.as_path(), |it| it.path());
        worker::supervise_fully(&arguments.flags, path, sync, |report| {
            done.store(report.counts.commands, Ordering::Relaxed);
            true
        })
    };

    let mut full = supervise(false)?;
    let is_of_several = full.report.working.is_some_and(|(first, last)| first != last);
    if full.report.stop.is_some() && is_of_several {
        tell("a submit of several commands failed; replaying one command at a time to find which");
        // A fault that needs the commands together is still a fault.
        let again = supervise(true)?;
        if again.report.stop.is_some() {
            full = again;
        }
    }
    let if_fine = if_fine.or_if(full.report.met_damage, Status::BAD_INPUT);
    Ok(ReplayResult::new(path, full, start.elapsed(), if_fine))
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let Some(trace) = worker::assigned_trace() {
        return worker::work(&arguments.flags, arguments.frames.clone(), &trace);
    }
    let junit = arguments
        .junit
        .as_deref()
        .map(|path| OutputFile::beside_traces(path, &arguments.traces))
        .transpose()?;
    let mut results = Vec::new();
    let mut out = output::stdout();
    for position in 0..arguments.traces.len() {
        let result = replay(arguments, position)?;
        let has_started = result.report.start.is_some();
        let is_one_of_several = arguments.traces.len() > 1;
        if arguments.json && (has_started || is_one_of_several) {
            writeln!(out, "{}", json::result(&result, arguments.flags.loops.get()))?;
        } else if has_started {
            table::result(&mut out, &result, arguments.timings, is_one_of_several)?;
        }
        if let Some(reason) = &result.stopped {
            tell(reason);
        }
        results.push(result);
    }
    if results.len() > 1 && !arguments.json {
        table::overview(&mut out, &results)?;
    }
    if let Some(junit) = junit {
        junit::write(junit, &results)?;
    }
    Ok(results
        .iter()
        .map(|result| result.status)
        .max_by_key(|status| status.0)
        .unwrap_or(Status::FINE))
}
