//! What has to stay true of a trace while it is reduced. Each try runs in a child process.

use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use cluster::check::Rule;
use replayer::{Ending, Start, Stop};

use super::arguments::Arguments;
use crate::launch;
use crate::outcome::{Failure, Status, shown};
use crate::replay_process::worker;

/// In the user's command, this stands for the trace.
const PLACEHOLDER: &str = "{}";

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Ctrl-C ends the running try too. The flag is set inside the signal handler, so that it is up before that
/// end can be taken for a symptom.
pub fn catch_interruptions() {
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        // Without the handler, the signal would still leave the best so far.
        let _ = signal_hook::flag::register(signal, Arc::clone(&INTERRUPTED));
    }
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// The result of a try. A smaller trace has to give the same as the original.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Symptom {
    NoFinding,
    /// With where the replay ran.
    SoundReplay(Option<Start>),
    /// The trace cannot be replayed, for this reason.
    NoReplay(String),
    Stopped(Ending),
    Mismatch,
    ValidationMessage,
    /// With the highest severity that it has.
    Finding(Rule, String),
    /// `None` stands for a signal.
    Exit(Option<i32>),
    Timeout,
}

impl Symptom {
    pub fn describe(&self) -> String {
        match self {
            Self::NoFinding | Self::SoundReplay(_) => "nothing goes wrong".to_owned(),
            Self::NoReplay(reason) => format!("it cannot be replayed: {reason}"),
            Self::Stopped(Ending::Hang) => "the replay hangs".to_owned(),
            Self::Stopped(Ending::Crash) => "the replay crashes".to_owned(),
            Self::Stopped(_) => "the replay loses the device".to_owned(),
            Self::Mismatch => "verification finds a mismatch".to_owned(),
            Self::ValidationMessage => "the validation layer objects".to_owned(),
            Self::Finding(rule, severity) => format!("check gives the {severity} {rule}"),
            Self::Exit(Some(status)) => format!("the command exits with {status}"),
            Self::Exit(None) => "a signal ends the command".to_owned(),
            Self::Timeout => "the command does not end in time".to_owned(),
        }
    }
}

pub fn observe(arguments: &Arguments, trace: &Path) -> Result<Symptom, Failure> {
    match (arguments.finding, arguments.command.split_first()) {
        (Some(rule), _) => check(rule, trace),
        (_, Some((program, words))) => run_command(
            program,
            words,
            trace,
            Duration::from_secs(arguments.flags.timeout.get().into()),
        ),
        _ => replay(arguments, trace),
    }
}

fn replay(arguments: &Arguments, trace: &Path) -> Result<Symptom, Failure> {
    let report = worker::supervise(&arguments.flags, trace, false, |_| !is_interrupted())?;
    Ok(match report.stop {
        Some(Stop { ending: Ending::NoDevice, reason }) => {
            let advice = "--finding and a command of your own need no GPU";
            return Err(Failure::new(Status::NO_DEVICE, format!("{reason}; {advice}")));
        }
        Some(Stop { ending: Ending::BadTrace | Ending::Unsupported, reason }) => {
            Symptom::NoReplay(reason)
        }
        Some(Stop { ending, .. }) => Symptom::Stopped(ending),
        None if report.counts.mismatches > 0 => Symptom::Mismatch,
        None if report.counts.validation_messages > 0 => Symptom::ValidationMessage,
        None => Symptom::SoundReplay(report.start),
    })
}

fn spawn(command: &mut Command) -> Result<Child, Failure> {
    command.stdin(Stdio::null()).stderr(Stdio::null()).spawn().map_err(|error| {
        Failure::new(
            Status::BAD_INPUT,
            format!("{} cannot be started: {error}", shown(command.get_program().as_ref())),
        )
    })
}

fn check(rule: Rule, trace: &Path) -> Result<Symptom, Failure> {
    let others: Vec<_> =
        Rule::ALL.iter().filter(|&&it| it != rule).map(|it| it.short_id()).collect();
    let mut child = spawn(
        launch::this()?
            .args(["check", "--json", "--mute", &others.join(","), "--"])
            .arg(trace)
            .stdout(Stdio::piped()),
    )?;
    let output = child.stdout.take().expect("its output is piped");
    let lines = BufReader::new(output).lines().map_while(Result::ok);
    let mut highest = None;
    for finding in lines
        .take_while(|_| !is_interrupted())
        .filter_map(|line| serde_json::from_str::<serde_json::Value>(&line).ok())
    {
        highest = finding["severity"].as_str().map(str::to_owned);
        if finding["severity"] == rule.severity().name() {
            break;
        }
    }
    child.kill().and_then(|()| child.wait())?;
    Ok(highest.map_or(Symptom::NoFinding, |severity| Symptom::Finding(rule, severity)))
}

fn run_command(
    program: &OsString,
    words: &[OsString],
    trace: &Path,
    limit: Duration,
) -> Result<Symptom, Failure> {
    let mut command = Command::new(program);
    command
        .args(words.iter().map(|word| if word == PLACEHOLDER { trace.as_os_str() } else { word }));
    if !words.iter().any(|word| word == PLACEHOLDER) {
        command.arg(trace);
    }
    let mut child = spawn(command.stdout(Stdio::null()))?;
    let start = Instant::now();
    while start.elapsed() < limit && !is_interrupted() {
        if let Some(status) = child.try_wait()? {
            return Ok(Symptom::Exit(status.code()));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().and_then(|()| child.wait())?;
    Ok(Symptom::Timeout)
}
