//! Each trace is replayed in a child process, so that a driver can crash or hang it and be reported.

use std::env;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use cluster::Frames;
use replayer::{Activity, Ending, FullReport, Options, Report, Stop, Update};

use super::clock::Clock;
use super::flags::ReplayFlags;
use crate::outcome::{Failure, Outcome, Status};
use crate::{launch, layers, trace_file};

/// The child gets the parent's arguments, and in these which trace is its own and how to submit.
const TRACE_VARIABLE: &str = "CLASTRACE_REPLAY_TRACE";
const SYNC_VARIABLE: &str = "CLASTRACE_REPLAY_SYNC";

/// Drivers and layers print to standard output too, so messages are marked.
const MARK: &str = "\u{1e}clastrace ";

/// Opening a device loads the driver and compiles shaders, which on a slow machine takes longer than a
/// short `--timeout`. That limit is for submits, so the driver's work on the host gets at least this long.
const DRIVER_CALL_LIMIT: Duration = Duration::from_secs(120);

/// Has the emulation layer say where a fault was, as a GPU's driver does.
const FAULT_ADDRESSES_VARIABLE: &str = "VK_CLASTRACE_EMULATION_FAULT_ADDRESSES";

/// How often the supervisor asks whether to go on.
const TICK: Duration = Duration::from_millis(100);

/// The trace to replay, if this process is such a child.
pub fn assigned_trace() -> Option<PathBuf> {
    env::var_os(TRACE_VARIABLE).map(PathBuf::from)
}

/// Ends the process without running exit handlers, in which a hung driver could wait for ever.
fn end_at_once() -> ! {
    #[cfg(unix)]
    // SAFETY: it may be called at any time.
    unsafe {
        libc::_exit(0)
    }
    #[cfg(not(unix))]
    std::process::abort()
}

/// The parent holds the other end of standard input, so that closes however the parent ends.
fn end_with_parent() {
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        end_at_once()
    });
}

fn tell_parent(update: Update) {
    let line = serde_json::to_string(&update).map(|json| format!("{MARK}{json}\n"));
    if io::stdout().write_all(line.unwrap_or_default().as_bytes()).is_err() {
        // Nobody is left to report to.
        end_at_once();
    }
}

pub fn work(flags: &ReplayFlags, frames: Option<Frames>, path: &Path) -> Outcome {
    end_with_parent();
    traces::keep_freed_memory();
    let mut trace = trace_file::open(path)?;
    let mut options = Options { frames, ..flags.options() };
    options.sync |= env::var_os(SYNC_VARIABLE).is_some();
    let mut extra = flags.extra_options();
    extra.watcher = Some(Arc::new(|activity| tell_parent(Update::Activity(activity))));
    let known_to_parent = trace.condition();
    replayer::replay_with(&mut trace, &options, &extra, &mut tell_parent);
    if trace.condition() != known_to_parent {
        trace_file::conclude(path, &trace);
    }
    Ok(Status::FINE)
}

/// How long the worker may go without a word. Its own work is never a hang.
fn limit(activity: Activity, flags: &ReplayFlags) -> Duration {
    let timeout = Duration::from_secs(flags.timeout.get().into());
    match activity {
        Activity::Host => Duration::MAX,
        Activity::Submit => timeout,
        _ => timeout.max(DRIVER_CALL_LIMIT),
    }
}

/// As [`supervise_fully`], for a caller that needs only the outcome.
pub fn supervise(
    flags: &ReplayFlags,
    trace: &Path,
    sync: bool,
    go_on: impl FnMut(&Report) -> bool,
) -> Result<Report, Failure> {
    Ok(supervise_fully(flags, trace, sync, go_on)?.report)
}

/// Replays a trace in a child, and adds up what it says until it exits or times out. Once `go_on`
/// returns false, the child is killed as if it had timed out.
pub fn supervise_fully(
    flags: &ReplayFlags,
    trace: &Path,
    sync: bool,
    mut go_on: impl FnMut(&Report) -> bool,
) -> Result<FullReport, Failure> {
    let mut command = launch::this_again()?;
    command.env(TRACE_VARIABLE, trace).env(FAULT_ADDRESSES_VARIABLE, "true");
    if sync {
        command.env(SYNC_VARIABLE, "1");
    }
    let _folder = (flags.emulate && flags.may_use_gpu())
        .then(|| layers::emulate(&mut command, flags.validate))
        .transpose()?;
    let spawned = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut child = spawned.map_err(|error| {
        Failure::new(Status::BAD_INPUT, format!("the replay cannot be started: {error}"))
    })?;

    // Waiting for the child would close it.
    let _open_while_we_live = child.stdin.take();
    let updates = listen(&mut child);
    let mut full = FullReport::default();
    let mut clock = Clock::start(child.id());
    let timed_out = loop {
        match updates.recv_timeout(TICK) {
            Ok(update) => {
                full.add(update);
                clock = Clock::start(child.id());
            }
            Err(RecvTimeoutError::Disconnected) => break false,
            Err(RecvTimeoutError::Timeout) if clock.look() > limit(full.activity, flags) => {
                break true;
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
        if !go_on(&full.report) {
            break true;
        }
    };
    if timed_out {
        child.kill()?;
    }
    let status = child.wait()?;
    let report = &mut full.report;
    // A driver that has lost its device may well not shut down cleanly either.
    if report.stop.is_none() && !(report.has_ended && status.success()) {
        report.stop = Some(match timed_out {
            true => Stop {
                ending: Ending::Hang,
                reason: format!(
                    "the driver hung: nothing finished in {} s",
                    limit(full.activity, flags).as_secs()
                ),
            },
            // The child has said why, as when it runs out of memory. That is no fault of the driver's.
            false if launch::status_of(status) == Status::BAD_INPUT => {
                Stop { ending: Ending::BadTrace, reason: "could not be read to its end".into() }
            }
            false => {
                Stop { ending: Ending::Crash, reason: format!("the replay crashed ({status})") }
            }
        });
    }
    Ok(full)
}

fn listen(child: &mut Child) -> mpsc::Receiver<Update> {
    let (send, messages) = mpsc::sync_channel(1024);
    let output = child.stdout.take().expect("its output is piped");
    std::thread::spawn(move || {
        for line in BufReader::new(output).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            let (other, message) = line.split_once(MARK).unwrap_or((&line, ""));
            if !other.is_empty() {
                let _ = writeln!(io::stderr(), "{other}");
            }
            if serde_json::from_str(message).is_ok_and(|message| send.send(message).is_err()) {
                break;
            }
        }
    });
    messages
}
