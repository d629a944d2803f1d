//! `clastrace capture`

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::process::Command;

use capture_layer::settings::{self, BufferSize};
use capture_layer::{RunFolder, Triggers};
use cluster::{Frames, counted};
use gpu::layer::{Setting, tell};
use traces::Trace;

use super::emulate::needs_emulation;
use crate::launch::{self, Program};
use crate::layers::{self, CAPTURE, EMULATION};
use crate::outcome::{Failure, Outcome, Status, shown};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    program: Program,
}

#[derive(clap::Args, Default)]
pub struct Options {
    /// Where the trace goes, replacing what is there [default: PROGRAM.clas, or a numbered name if that exists]
    #[arg(short, long, value_name = "TRACE")]
    pub output: Option<PathBuf>,
    /// Supply the extension with the emulation layer
    #[arg(long)]
    pub emulate: bool,
    /// Keep only these frames, such as 200,301-305
    #[arg(long, conflicts_with = "last")]
    pub frames: Option<Frames>,
    /// Keep only the last N frames before a device loss, a trigger or the exit
    #[arg(long, value_name = "N")]
    pub last: Option<NonZeroU64>,
    /// Keep frames on demand: F1 to F12, signal (SIGUSR1) or file:PATH; may be repeated
    #[arg(long)]
    pub trigger: Vec<Triggers>,
    /// How many frames a trigger keeps [default: 1]
    #[arg(long, value_name = "N", requires = "trigger", conflicts_with = "last")]
    pub trigger_frames: Option<NonZeroU64>,
    /// End the program once the chosen or triggered frames are written
    #[arg(long)]
    pub quit: bool,
    /// Host memory for inputs on their way to the trace: a power of two up to 2048 [default: 512]
    #[arg(long, value_name = "MIB")]
    pub buffer_mb: Option<BufferSize>,
    /// When the writer falls behind, leave commands out as gaps instead of slowing the program
    #[arg(long)]
    pub allow_gaps: bool,
    /// Say how many bytes the copy passes sent over the bus
    #[arg(long)]
    pub statistics: bool,
    /// Stop capturing before the trace grows past this size
    #[arg(long, value_name = "MIB")]
    pub max_file_mb: Option<NonZeroU64>,
}

impl Options {
    fn triggers(&self) -> Triggers {
        self.trigger.iter().cloned().fold(Triggers::default(), |all, next| Triggers {
            keys: [all.keys, next.keys].concat(),
            signal: all.signal || next.signal,
            file: next.file.or(all.file),
        })
    }

    /// The layer's settings for the flags that were given. The others are left to its settings file.
    fn settings(&self) -> impl Iterator<Item = (Setting, OsString)> {
        fn text(value: Option<impl ToString>) -> Option<OsString> {
            value.map(|value| value.to_string().into())
        }
        // The program may change its working folder.
        let output = self
            .output
            .as_ref()
            .map(|path| std::path::absolute(path).unwrap_or(path.clone()).into());
        let values = [
            (settings::OUTPUT, output),
            (settings::FRAMES, text(self.frames.as_ref())),
            (settings::LAST, text(self.last)),
            (
                settings::TRIGGER,
                text(Some(self.triggers()).filter(|triggers| !triggers.is_empty())),
            ),
            (settings::TRIGGER_FRAMES, text(self.trigger_frames)),
            (settings::QUIT, text(self.quit.then_some(true))),
            (settings::BUFFER_MB, text(self.buffer_mb.map(|size| size.0))),
            (settings::ALLOW_GAPS, text(self.allow_gaps.then_some(true))),
            (settings::STATISTICS, text(self.statistics.then_some(true))),
            (settings::MAX_FILE_MB, text(self.max_file_mb)),
        ];
        values.into_iter().filter_map(|(setting, value)| Some((setting, value?)))
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let options = &arguments.options;
    if options.quit && options.frames.is_none() && options.trigger.is_empty() {
        return Err(Failure::new(
            Status::BAD_INPUT,
            "--quit needs --frames or --trigger to say when the capture is over",
        ));
    }
    capture(arguments.program.command(), options).map(|(status, _)| status)
}

/// Runs a program under capture, and gives its status and the traces that it wrote.
pub fn capture(mut command: Command, options: &Options) -> Result<(Status, Vec<PathBuf>), Failure> {
    let folder = layers::run_folder()?;
    let run = RunFolder(folder.path().to_owned());
    if let Some(output) = &options.output {
        refuse_to_replace_input(output, &command)?;
        run.allow_replacing()
            .map_err(|error| Failure::of_file(&run.0, format!("cannot be written: {error}")))?;
    }
    let wanted = [CAPTURE, EMULATION];
    layers::enable(&mut command, &wanted[..1 + usize::from(options.emulate)], &folder)?;
    command.env(RunFolder::VARIABLE, &run.0);
    command.envs(options.settings().map(|(setting, value)| (CAPTURE.variable(&setting), value)));
    if options.triggers().signal {
        launch::ignore_trigger_signal_in(&mut command);
        tell(format!("to trigger a capture: kill -USR1 {}", std::process::id()));
    }

    let status = launch::run(command)?;
    let traces = run.traces();
    if !run.has_failure() {
        traces.iter().filter(|path| path.is_file()).for_each(|path| report(path, options));
        if traces.is_empty() {
            tell(why_no_trace(options.emulate));
        }
    }
    Ok((status, traces))
}

fn refuse_to_replace_input(output: &Path, command: &Command) -> Result<(), Failure> {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    let mut words = command.get_args().chain([command.get_program()]);
    if existing.is_file()
        && words.any(|word| Path::new(word).canonicalize().is_ok_and(|path| path == existing))
    {
        return Err(Failure::of_file(
            output,
            "is an input of this command; choose another name for the trace",
        ));
    }
    Ok(())
}

fn why_no_trace(emulated: bool) -> String {
    match needs_emulation() {
        Err(error) => format!("nothing was captured: {error}"),
        Ok(true) if !emulated => {
            "nothing was captured: the program never used VK_NV_cluster_acceleration_structure, which no GPU \
             here has; add --emulate to supply it"
                .to_owned()
        }
        Ok(_) => "nothing was captured: the program never used VK_NV_cluster_acceleration_structure; turn on \
                  its cluster ray tracing and try again"
            .to_owned(),
    }
}

fn report(path: &Path, options: &Options) {
    let shortened =
        options.last.map_or(Ok(()), |count| traces::keep_last_frames(path, count.get()));
    let trace = match shortened.and_then(|()| Trace::open(path)) {
        Ok(trace) => trace,
        Err(error) => return tell(format!("{} {error}", shown(path))),
    };
    let (summary, total) = (trace.summary(), trace.summary().total());
    tell(format!("wrote {} ({})", shown(path), crate::trace_file::contents(&trace)));
    if total.commands == 0 && (options.frames.is_some() || !options.trigger.is_empty()) {
        tell("warning: no cluster command ran in a chosen or triggered frame");
    }
    if summary.gap_count > 0 {
        tell(format!("warning: {} could not be captured", counted(summary.gap_count, "command")));
    }
    summary
        .warnings()
        .chain(trace.condition().warning())
        .for_each(|line| tell(format!("warning: {line}")));
}
