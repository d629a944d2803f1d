//! `clastrace replay`

mod json;
mod junit;
mod table;
mod worker;

use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cluster::Frames;
use gpu::Rays;
use gpu::layer::tell;
use replayer::{BackendKind, Ending, Options, Report, Stop};

use crate::outcome::{Failure, Outcome, Status, shown};
use crate::trace_file;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Backend {
    /// The first of the others that can run
    Auto,
    /// The captured commands, through the cluster extension
    Native,
    /// The same scene with VK_KHR_acceleration_structure
    Khr,
    /// No Vulkan: each BLAS as a BVH on the CPU
    Cpu,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Verify {
    /// With ray queries
    Query,
    /// Through a ray tracing pipeline that allows clusters
    Pipeline,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,
    #[arg(long, value_enum, default_value = "auto")]
    backend: Backend,
    /// Put the emulation layer under the native back end
    #[arg(long)]
    emulate: bool,
    /// The GPU to use, as numbered by `clastrace devices`
    #[arg(long, value_name = "N")]
    gpu: Option<usize>,
    /// Check what was built with rays, and the addresses and sizes that the driver wrote
    #[arg(long, value_enum, value_name = "HOW", num_args = 0..=1, require_equals = true, default_missing_value = "query")]
    verify: Option<Verify>,
    /// Only these frames, such as 200,301-305, and the objects that they need
    #[arg(long)]
    frames: Option<Frames>,
    /// Replay each trace this many times
    #[arg(long = "loop", value_name = "N", default_value = "1")]
    loops: NonZeroU32,
    /// Submit one command at a time
    #[arg(long)]
    sync: bool,
    /// Run under Khronos' validation layer, and fail on its messages
    #[arg(long)]
    validate: bool,
    /// Call it a hang when one submit takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "120")]
    timeout: NonZeroU32,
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

impl Arguments {
    pub fn may_use_gpu(&self) -> bool {
        self.backend != Backend::Cpu
    }

    fn options(&self) -> Options {
        let backends = match self.backend {
            Backend::Auto if self.emulate => vec![BackendKind::Native],
            Backend::Auto if self.gpu.is_some() || self.validate => {
                vec![BackendKind::Native, BackendKind::Khr]
            }
            Backend::Auto => vec![BackendKind::Native, BackendKind::Khr, BackendKind::Cpu],
            Backend::Native => vec![BackendKind::Native],
            Backend::Khr => vec![BackendKind::Khr],
            Backend::Cpu => vec![BackendKind::Cpu],
        };
        Options {
            backends,
            gpu: self.gpu,
            verify: self
                .verify
                .map(|how| if matches!(how, Verify::Query) { Rays::Query } else { Rays::Pipeline }),
            frames: self.frames.clone(),
            loops: self.loops.get(),
            sync: self.sync,
            validate: self.validate,
        }
    }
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
    let warnings = trace.condition().warning().into_iter();
    let of_capture = trace.summary().warnings().map(|line| format!("in the capture, {line}"));
    warnings.chain(of_capture).for_each(|line| tell(format!("warning: {}: {line}", shown(path))));

    let mut report = worker::supervise(arguments, position, false)?;
    if report.stop.is_some() && report.working.is_some_and(|(first, last)| first != last) {
        tell("a submit of several commands failed; replaying one command at a time to find which");
        // A fault that needs the commands together is still a fault.
        report = Some(worker::supervise(arguments, position, true)?)
            .filter(|again| again.stop.is_some())
            .unwrap_or(report);
    }
    if report.stop.is_none() && report.counts.commands == 0 && arguments.frames.is_some() {
        let reason = "has no command in those frames; `clastrace info` lists its frames".to_owned();
        report =
            Report { stop: Some(Stop { ending: Ending::BadTrace, reason }), ..Report::default() };
    }
    Ok(Verdict::new(path, report, start.elapsed(), trace_file::status(&trace)))
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let Some(task) = worker::task() {
        return worker::work(arguments, task);
    }
    let junit = arguments
        .junit
        .as_deref()
        .map(|path| junit::Output::new(path, &arguments.traces))
        .transpose()?;
    let mut verdicts = Vec::new();
    let mut out = io::stdout();
    for position in 0..arguments.traces.len() {
        let verdict = replay(arguments, position)?;
        let (has_started, is_one_of_several) =
            (verdict.report.start.is_some(), arguments.traces.len() > 1);
        if arguments.json && (has_started || is_one_of_several) {
            writeln!(out, "{}", json::verdict(&verdict, arguments.loops.get()))?;
        } else if has_started {
            table::verdict(&mut out, &verdict, arguments)?;
        }
        verdict.stopped.as_ref().inspect(|reason| tell(reason));
        verdicts.push(verdict);
    }
    if verdicts.len() > 1 && !arguments.json {
        table::overview(&mut out, &verdicts)?;
    }
    junit.map_or(Ok(()), |junit| junit.write(&verdicts))?;
    Ok(verdicts
        .iter()
        .map(|verdict| verdict.status)
        .max_by_key(|status| status.0)
        .unwrap_or(Status::FINE))
}
