//! Each trace is replayed in a child process, so that a driver can crash or hang it and be reported.

use std::env;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use cluster::Frames;
use replayer::{Ending, Message, Options, Report, Stop};

use super::SetUp;
use crate::outcome::{Failure, Outcome, Status};
use crate::{launch, layers, trace_file};

/// The child gets the parent's arguments, and in these which trace is its own and how to submit.
const TRACE_VARIABLE: &str = "CLASTRACE_REPLAY_TRACE";
const SYNC_VARIABLE: &str = "CLASTRACE_REPLAY_SYNC";

/// Drivers and layers print to standard output too, so messages are marked.
const MARK: &str = "\u{1e}clastrace ";

/// How often the supervisor asks whether to go on.
const TICK: Duration = Duration::from_millis(100);

/// In a child, its trace.
pub fn task() -> Option<PathBuf> {
    env::var_os(TRACE_VARIABLE).map(PathBuf::from)
}

pub fn work(set_up: &SetUp, frames: Option<Frames>, path: &Path) -> Outcome {
    let (mut trace, mut options) =
        (trace_file::open(path)?, Options { frames, ..set_up.options() });
    options.sync |= env::var_os(SYNC_VARIABLE).is_some();
    let known_to_parent = trace.condition();
    replayer::replay(&mut trace, &options, &mut |message| {
        let line = serde_json::to_string(&message)
            .map(|json| format!("{MARK}{json}\n"))
            .unwrap_or_default();
        if io::stdout().write_all(line.as_bytes()).is_err() {
            // Nobody is left to report to.
            std::process::exit(0);
        }
    });
    if trace.condition() != known_to_parent {
        trace_file::conclude(path, &trace);
    }
    Ok(Status::FINE)
}

/// Replays a trace in a child, and adds up what it says until it ends, dies or falls silent. The child is
/// ended as one that hangs once `go_on` says no.
pub fn supervise(
    set_up: &SetUp,
    trace: &Path,
    sync: bool,
    mut go_on: impl FnMut(&Report) -> bool,
) -> Result<Report, Failure> {
    let mut command = launch::this_again()?;
    command.env(TRACE_VARIABLE, trace).envs(sync.then_some((SYNC_VARIABLE, "1")));
    let _folder = (set_up.emulate && set_up.may_use_gpu())
        .then(|| layers::emulate(&mut command, set_up.validate))
        .transpose()?;
    let spawned = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
    let mut child = spawned.map_err(|error| {
        Failure::new(Status::BAD_INPUT, format!("the replay cannot be started: {error}"))
    })?;

    let messages = listen(&mut child);
    let limit = Duration::from_secs(set_up.timeout.get().into());
    let (mut report, mut heard) = (Report::default(), Instant::now());
    let fell_silent = loop {
        match messages.recv_timeout(TICK) {
            Ok(message) => {
                report.add(message);
                heard = Instant::now();
            }
            Err(RecvTimeoutError::Disconnected) => break false,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if heard.elapsed() > limit || !go_on(&report) {
            break true;
        }
    };
    if fell_silent {
        child.kill()?;
    }
    let status = child.wait()?;
    // A driver that has lost its device may well not shut down cleanly either.
    if report.stop.is_none() && !(report.has_ended && status.success()) {
        report.stop = Some(match fell_silent {
            true => Stop {
                ending: Ending::Hang,
                reason: format!("the driver hung: nothing finished in {} s", limit.as_secs()),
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
    Ok(report)
}

fn listen(child: &mut Child) -> mpsc::Receiver<Message> {
    let (send, messages) = mpsc::sync_channel(1024);
    let output = child.stdout.take();
    std::thread::spawn(move || {
        for line in output
            .into_iter()
            .flat_map(|output| BufReader::new(output).split(b'\n'))
            .map_while(Result::ok)
        {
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
