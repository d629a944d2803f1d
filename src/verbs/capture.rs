//! `clastrace capture`

mod output;

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::process::Command;

use capture_layer::RunFolder;
use capture_layer::settings::{self, BufferSize, TriggerSetting};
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
    /// Keep frames on demand: F1 to F12, signal (SIGUSR1), file:PATH, error (the first that --check finds; keeps the last 3 frames, or --last) or label (only the debug label clastrace:trigger); may be repeated
    #[arg(long)]
    pub trigger: Vec<TriggerSetting>,
    /// How many frames a trigger keeps [default: 1]
    #[arg(long, value_name = "N", requires = "trigger", conflicts_with = "last")]
    pub trigger_frames: Option<NonZeroU64>,
    /// End the program once the chosen or triggered frames are written
    #[arg(long)]
    pub quit: bool,
    /// Size of the capture buffer, which holds inputs until they are written: a power of two up to 2048 [default: 512]
    #[arg(long, value_name = "MIB")]
    pub buffer_mb: Option<BufferSize>,
    /// When the writer falls behind, leave commands out as gaps instead of slowing the program
    #[arg(long)]
    pub allow_gaps: bool,
    /// Print how many bytes capture copied from the GPU to the host
    #[arg(long)]
    pub statistics: bool,
    /// Stop capturing before the trace grows past this size
    #[arg(long, value_name = "MIB")]
    pub max_file_mb: Option<NonZeroU64>,
    /// Check every command as the program runs, and print the first finding of each kind
    #[arg(long)]
    pub check: bool,
    /// Also capture a program that does not turn on the cluster extension: its ordinary builds
    #[arg(long)]
    pub without_clusters: bool,
}

impl Options {
    fn trigger_setting(&self) -> TriggerSetting {
        let mut all = TriggerSetting::default();
        for trigger in &self.trigger {
            all.add(trigger.clone());
        }
        all
    }

    /// The layer's settings for the flags that were given. The others are left to its settings file.
    fn settings(&self, output: Option<PathBuf>) -> impl Iterator<Item = (Setting, OsString)> {
        fn text(value: Option<impl ToString>) -> Option<OsString> {
            value.map(|value| value.to_string().into())
        }
        let values = [
            (settings::OUTPUT, output.map(OsString::from)),
            (settings::FRAMES, text(self.frames.as_ref())),
            (settings::LAST, text(self.last)),
            (
                settings::TRIGGER,
                text(Some(self.trigger_setting()).filter(|triggers| !triggers.is_empty())),
            ),
            (settings::TRIGGER_FRAMES, text(self.trigger_frames)),
            (settings::QUIT, text(self.quit.then_some(true))),
            (settings::BUFFER_MB, text(self.buffer_mb.map(|size| size.0))),
            (settings::ALLOW_GAPS, text(self.allow_gaps.then_some(true))),
            (settings::STATISTICS, text(self.statistics.then_some(true))),
            (settings::MAX_FILE_MB, text(self.max_file_mb)),
            (settings::CHECK, text(self.check.then_some(true))),
            (settings::WITHOUT_CLUSTERS, text(self.without_clusters.then_some(true))),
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
    if options.trigger_setting().error
        && (options.frames.is_some() || options.trigger_frames.is_some())
    {
        return Err(Failure::new(
            Status::BAD_INPUT,
            "--trigger error saves the frames before the error; give their number with --last, not with --frames or --trigger-frames",
        ));
    }
    capture(arguments.program.command(), options).map(|(status, _)| status)
}

/// Runs a program under capture, and gives its status and the traces that it wrote.
pub fn capture(mut command: Command, options: &Options) -> Result<(Status, Vec<PathBuf>), Failure> {
    // First, so that /dev/fd/N cannot name a file that the launcher has opened.
    let output = options.output.as_ref().map(|it| output::checked(it, &command)).transpose()?;
    let folder = layers::run_folder()?;
    let run = RunFolder(folder.path().to_owned());
    let _sign_of_life = run.note_launcher();
    if output.is_some() {
        run.allow_replacing()
            .map_err(|error| Failure::of_file(&run.0, format!("cannot be written: {error}")))?;
    }
    let wanted = [CAPTURE, EMULATION];
    layers::enable(&mut command, &wanted[..1 + usize::from(options.emulate)], &folder)?;
    command.env(RunFolder::VARIABLE, &run.0);
    command
        .envs(options.settings(output).map(|(setting, value)| (CAPTURE.variable(&setting), value)));
    if options.trigger_setting().triggers.signal {
        launch::ignore_trigger_signal_in(&mut command);
        tell(format!("to trigger a capture: kill -USR1 {}", std::process::id()));
    }

    let status = launch::run(command)?;
    run.wait_for_writers();
    let traces = run.traces();
    if !run.has_failure() {
        traces.iter().filter(|path| path.is_file()).for_each(|path| report(path, options));
        if traces.is_empty() {
            tell(why_no_trace(&run, options));
        }
    }
    Ok((status, traces))
}

fn why_no_trace(run: &RunFolder, options: &Options) -> String {
    if options.without_clusters {
        return "nothing was captured: the program built no acceleration structure; turn on its ray tracing and try again".to_owned();
    }
    if run.was_extension_enabled() {
        return "nothing was captured: the program turned on VK_NV_cluster_acceleration_structure, but \
                ended before it ran a cluster command; let it get as far as a scene with clusters"
            .to_owned();
    }
    match needs_emulation() {
        Err(error) => format!("nothing was captured: {error}"),
        Ok(true) if !options.emulate => {
            "nothing was captured: the program never used VK_NV_cluster_acceleration_structure, which no GPU \
             here has; add --emulate to supply it"
                .to_owned()
        }
        Ok(_) => "nothing was captured: the program never used VK_NV_cluster_acceleration_structure; turn on \
                  its cluster ray tracing and try again, or add --without-clusters for its ordinary builds"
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
    let summary = trace.summary();
    let total = trace.summary().total();
    tell(format!("wrote {} ({})", shown(path), crate::trace_file::contents(&trace)));
    if total.commands == 0 && (options.frames.is_some() || !options.trigger.is_empty()) {
        let advice = match &options.frames {
            Some(frames) => format!(
                "frames {frames} were too early or too late, so choose others, or use a trigger"
            ),
            None => "no trigger fired before the program's last one".to_owned(),
        };
        tell(format!("warning: no cluster command ran in a chosen or triggered frame; {advice}"));
    }
    if summary.gap_count > 0 {
        tell(format!("warning: {} could not be captured", counted(summary.gap_count, "command")));
    }
    summary
        .warnings()
        .chain(trace.condition().warning())
        .for_each(|line| tell(format!("warning: {line}")));
}
