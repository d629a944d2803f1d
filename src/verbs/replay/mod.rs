//! `clastrace replay`

mod json;
mod junit;
mod set_up;
mod table;
pub mod worker;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use cluster::Frames;
use gpu::layer::tell;
use replayer::{Ending, Report, Stop};

pub use self::set_up::SetUp;

use crate::outcome::{Failure, Outcome, Status, shown};
use crate::progress::Meter;
use crate::trace_file;
use traces::OutputFile;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    pub set_up: SetUp,
    /// Only these frames, such as 200,301-305, and the objects that they need
    #[arg(long)]
    frames: Option<Frames>,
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

/// How one trace fared.
struct Verdict<'a> {
    trace: &'a Path,
    report: Report,
    time: Duration,
    status: Status,
    /// Why the replay did not get to the end, as a sentence.
    stopped: Option<String>,
}

impl<'a> Verdict<'a> {
    fn new(trace: &'a Path, report: Report, time: Duration, if_fine: Status) -> Self {
        let status = match report.stop.as_ref().map(|stop| stop.ending) {
            Some(Ending::BadTrace | Ending::Unsupported) => Status::BAD_INPUT,
            Some(Ending::NoDevice) => Status::NO_DEVICE,
            Some(Ending::DeviceLost | Ending::Crash | Ending::Hang) => Status::DEVICE_LOST,
            None if report.found_faults() => Status::ERRORS_FOUND,
            None => if_fine,
        };
        let stopped =
            report.stop.as_ref().map(|Stop { ending, reason }| match (ending, report.working) {
                (Ending::BadTrace, _) => format!("{} {reason}", shown(trace)),
                (_, Some((first, last))) if first == last => format!("{last}: {reason}"),
                (_, Some((first, last))) => format!("{first} to {last}: {reason}"),
                (_, None) => reason.clone(),
            });
        Self { trace, report, time, status, stopped }
    }

    /// One word or two.
    fn summary(&self) -> &'static str {
        match self.report.stop.as_ref().map(|stop| stop.ending) {
            Some(Ending::BadTrace) => "unreadable",
            Some(Ending::Unsupported) => "unsupported",
            Some(Ending::NoDevice) => "no device",
            Some(Ending::DeviceLost) => "device lost",
            Some(Ending::Crash) => "crash",
            Some(Ending::Hang) => "hang",
            None if self.report.counts.mismatches > 0 => "mismatch",
            None if self.report.found_faults() => "errors",
            None if self.status != Status::FINE => "damaged",
            None => "passed",
        }
    }
}

fn replay<'a>(arguments: &'a Arguments, position: usize) -> Result<Verdict<'a>, Failure> {
    let (path, start) = (&arguments.traces[position], Instant::now());
    let trace = match traces::Trace::open(path) {
        Ok(trace) => trace,
        Err(error) => {
            let stop = Some(Stop { ending: Ending::BadTrace, reason: error.to_string() });
            return Ok(Verdict::new(
                path,
                Report { stop, ..Report::default() },
                start.elapsed(),
                Status::FINE,
            ));
        }
    };
    let if_fine = trace_file::conclude(path, &trace);
    trace
        .summary()
        .warnings()
        .for_each(|line| tell(format!("warning: {}: in the capture, {line}", shown(path))));
    let commands = trace.summary().total().commands * u64::from(arguments.set_up.loops.get());
    let supervise = |sync| {
        let done = Arc::new(AtomicU64::new(0));
        let seen = Arc::clone(&done);
        let _meter = Meter::start(move || {
            format!("replaying: command {} of {commands}", seen.load(Ordering::Relaxed))
        });
        worker::supervise(&arguments.set_up, path, sync, |report| {
            done.store(report.counts.commands, Ordering::Relaxed);
            true
        })
    };

    let mut report = supervise(false)?;
    if report.stop.is_some() && report.working.is_some_and(|(first, last)| first != last) {
        tell("a submit of several commands failed; replaying one command at a time to find which");
        // A fault that needs the commands together is still a fault.
        report = Some(supervise(true)?).filter(|again| again.stop.is_some()).unwrap_or(report);
    }
    if report.stop.is_none() && report.counts.commands == 0 && arguments.frames.is_some() {
        let reason = "has no command in those frames; `clastrace info` lists its frames".to_owned();
        report =
            Report { stop: Some(Stop { ending: Ending::BadTrace, reason }), ..Report::default() };
    }
    let if_fine = if_fine.or_if(report.met_damage, Status::BAD_INPUT);
    Ok(Verdict::new(path, report, start.elapsed(), if_fine))
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let Some(task) = worker::task() {
        return worker::work(&arguments.set_up, arguments.frames.clone(), &task);
    }
    let junit = arguments
        .junit
        .as_deref()
        .map(|path| OutputFile::beside_traces(path, &arguments.traces))
        .transpose()?;
    let mut verdicts = Vec::new();
    let mut out = io::stdout();
    for position in 0..arguments.traces.len() {
        let verdict = replay(arguments, position)?;
        let (has_started, is_one_of_several) =
            (verdict.report.start.is_some(), arguments.traces.len() > 1);
        if arguments.json && (has_started || is_one_of_several) {
            writeln!(out, "{}", json::verdict(&verdict, arguments.set_up.loops.get()))?;
        } else if has_started {
            table::verdict(&mut out, &verdict, arguments)?;
        }
        verdict.stopped.as_ref().inspect(|reason| tell(reason));
        verdicts.push(verdict);
    }
    if verdicts.len() > 1 && !arguments.json {
        table::overview(&mut out, &verdicts)?;
    }
    junit.map_or(Ok(()), |junit| junit::write(junit, &verdicts))?;
    Ok(verdicts
        .iter()
        .map(|verdict| verdict.status)
        .max_by_key(|status| status.0)
        .unwrap_or(Status::FINE))
}
