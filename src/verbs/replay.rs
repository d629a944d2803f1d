//! `clastrace replay`

use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::PathBuf;

use cluster::{counted, printable};
use gpu::layer::tell;
use replayer::cpu::Cpu;
use replayer::{Cause, Native, Note, Report};
use serde_json::json;

use crate::outcome::{Failure, Outcome, Status, status_of};
use crate::{launch, layers, trace_file};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Backend {
    /// native if a GPU has the extension, or else cpu
    Auto,
    /// The captured commands, through the extension
    Native,
    /// No Vulkan: decode every record and build each BLAS on the CPU
    Cpu,
}

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    #[arg(long, value_enum, default_value = "auto")]
    backend: Backend,
    /// Put the emulation layer under the native back end
    #[arg(long)]
    emulate: bool,
    /// The GPU to use, as numbered by `clastrace devices`
    #[arg(long, value_name = "N")]
    gpu: Option<usize>,
    /// Replay the trace this many times
    #[arg(long = "loop", value_name = "N", default_value = "1")]
    loops: NonZeroU32,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn may_use_gpu(&self) -> bool {
        self.backend != Backend::Cpu
    }

    /// `None` stands for the CPU.
    fn open_gpu(&self) -> gpu::Result<Option<Native>> {
        let may_fall_back = self.backend == Backend::Auto && self.gpu.is_none() && !self.emulate;
        match self.may_use_gpu().then(|| Native::open(self.gpu)).transpose() {
            Err(error) if may_fall_back && error.is_no_device() => {
                tell(format!("replaying on the CPU, since {error}"));
                Ok(None)
            }
            opened => opened,
        }
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    if arguments.emulate && arguments.may_use_gpu() && !layers::is_emulated() {
        return layers::run_emulated(launch::this_again()?);
    }
    let mut trace = trace_file::open(&arguments.trace)?;
    let mut native = arguments.open_gpu()?;
    trace.summary().warnings().for_each(|line| tell(format!("warning: in the capture, {line}")));
    let mut report = Report::default();
    let ended = (0..arguments.loops.get()).try_for_each(|_| match &mut native {
        Some(native) => replayer::replay(&mut trace, native, &mut report),
        None => replayer::replay(&mut trace, &mut Cpu(|_, _| {}), &mut report),
    });

    let failure = ended.err().map(|error| match &error {
        replayer::Error::Trace(error) => Failure::of_file(&arguments.trace, error),
        replayer::Error::Command { cause: Cause::Gpu(cause), .. } => {
            Failure::new(status_of(cause), &error)
        }
        replayer::Error::Command { cause: Cause::TooLarge, .. } => {
            Failure::new(Status::BAD_INPUT, &error)
        }
    });
    let device = native.as_ref().map(|native| native.device().name.as_str());
    if arguments.json {
        print_json(&report, device, arguments, failure.as_ref())?;
    } else {
        print(&report, device, failure.is_some())?;
    }
    match failure {
        Some(failure) => Err(failure),
        None if report.errors > 0 => Ok(Status::ERRORS_FOUND),
        None => Ok(trace_file::status(&trace)),
    }
}

fn print(report: &Report, device: Option<&str>, stopped: bool) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for note in &report.notes {
        writeln!(out, "{}: {note}", if note.is_error { "error" } else { "not reproduced" })?;
    }
    if report.errors + report.omissions > 0 {
        writeln!(out, "{}, {} not reproduced.", counted(report.errors, "error"), report.omissions)?;
    }
    let backend = match device {
        Some(name) => format!(
            "native back end on {}{}",
            printable(name),
            if layers::is_emulated() { ", emulated" } else { "" }
        ),
        None => "cpu back end".to_owned(),
    };
    writeln!(
        out,
        "{} {} in {:.2} s with the {backend}:\n{} CLAS of {}, {}, {} BLAS, {}.",
        if stopped { "Stopped after" } else { "Replayed" },
        counted(report.commands, "command"),
        report.time.as_secs_f64(),
        report.clusters,
        counted(report.triangles, "triangle"),
        counted(report.templates, "template"),
        report.bottom_levels,
        counted(report.moves, "move"),
    )
}

fn print_json(
    report: &Report,
    device: Option<&str>,
    arguments: &Arguments,
    failure: Option<&Failure>,
) -> io::Result<()> {
    let note = |note: &Note| {
        json!({
            "severity": if note.is_error { "error" } else { "omission" },
            "frame": note.frame.0,
            "command": note.command.0,
            "index": note.record.map(|record| record.0),
            "message": note.message,
        })
    };
    let result = json!({
        "backend": if device.is_some() { "native" } else { "cpu" },
        "device": device,
        "emulated": device.is_some() && layers::is_emulated(),
        "loops": arguments.loops,
        "commands": report.commands,
        "records": report.records,
        "clusters": report.clusters,
        "triangles": report.triangles,
        "templates": report.templates,
        "bottomLevels": report.bottom_levels,
        "moves": report.moves,
        "seconds": report.time.as_secs_f64(),
        "errors": report.errors,
        "omissions": report.omissions,
        "notes": report.notes.iter().map(note).collect::<Vec<_>>(),
        "stopped": failure.and_then(|failure| failure.message.as_ref()),
    });
    writeln!(io::stdout(), "{result}")
}
