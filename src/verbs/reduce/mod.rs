//! `clastrace reduce`

mod condition;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use cluster::check::Rule;
use cluster::counted;
use gpu::layer::tell;
use replayer::reduce::{Cut, Trials, Unit};
use serde_json::json;
use traces::Trace;

use self::condition::{Symptom, is_interrupted, observe};
use super::replay::{SetUp, worker};
use crate::outcome::{Failure, Outcome, Status, shown};
use crate::trace_file;
use traces::OutputFile;

/// Without --finding or a command, the trace is replayed, and has to fail in the same way: by a lost
/// device, a hang or a crash, or with --verify by a mismatch.
#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Where the smallest trace so far is kept, replacing what is there
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Keep a finding of `clastrace check`, given by its rule's name or number
    #[arg(long, value_name = "RULE", conflicts_with = "command")]
    finding: Option<Rule>,
    #[command(flatten)]
    set_up: SetUp,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Keep the exit status of this command. It gets the trace in place of {}, or else as its last argument
    #[arg(last = true)]
    command: Vec<OsString>,
}

impl Arguments {
    pub fn may_use_gpu(&self) -> bool {
        self.finding.is_none() && self.set_up.may_use_gpu()
    }
}

struct Reduction<'a> {
    arguments: &'a Arguments,
    wanted: Symptom,
    tries: u64,
}

enum Halt {
    Interrupted,
    Failed(Failure),
}

impl From<Failure> for Halt {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl From<traces::OutputError> for Halt {
    fn from(error: traces::OutputError) -> Self {
        Self::Failed(error.into())
    }
}

impl From<traces::Error> for Halt {
    fn from(error: traces::Error) -> Self {
        Self::Failed(Failure::new(Status::BAD_INPUT, format!("the smallest trace so far {error}")))
    }
}

/// Ctrl-C reaches the child too, whose end then says nothing of the trace.
fn symptom(arguments: &Arguments, trace: &std::path::Path) -> Result<Symptom, Halt> {
    let symptom = (!is_interrupted()).then(|| observe(arguments, trace));
    Ok(symptom.filter(|_| !is_interrupted()).ok_or(Halt::Interrupted)??)
}

impl Trials for Reduction<'_> {
    type Error = Halt;

    fn open_best(&mut self) -> Result<Trace, Halt> {
        Ok(trace_file::open(&self.arguments.output)?)
    }

    fn holds(
        &mut self,
        base: &mut Trace,
        cut: &mut Cut<'_>,
        unit: Unit,
        left: usize,
    ) -> Result<bool, Halt> {
        let Arguments { trace, output, .. } = self.arguments;
        let candidate = OutputFile::new(output, &[trace])?;
        traces::trim(base, candidate.file()?, cut)
            .map_err(|it| trace_file::failure(it, output, &candidate))?;
        let holds = symptom(self.arguments, candidate.temporary_path())? == self.wanted;
        self.tries += 1;
        let left = match left {
            0 if unit == Unit::Triangle => "1 triangle in each cluster".to_owned(),
            _ => counted(left as u64, unit.noun()),
        };
        tell(format!(
            "try {}: {left}: {}",
            self.tries,
            if holds { "enough" } else { "not enough" }
        ));
        if holds {
            candidate.finish()?;
        }
        Ok(holds)
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    if let Some(task) = worker::task().filter(|_| arguments.command.is_empty()) {
        return worker::work(&arguments.set_up, None, &task);
    }
    let Arguments { trace: path, output, .. } = arguments;
    let (original, copy) = (trace_file::open(path)?, OutputFile::new(output, &[path])?);
    condition::catch_interruptions();
    // The tries get a copy, since a user's command may do anything to its argument.
    let mut file = copy.file()?;
    std::fs::File::open(path)
        .and_then(|mut it| io::copy(&mut it, &mut file))
        .map_err(|it| copy.failure(it))?;
    drop(file);
    let wanted = match symptom(arguments, copy.temporary_path()) {
        Ok(Symptom::None) if arguments.finding.is_some() => {
            return Err(trace_file::lacks(
                path,
                &original,
                "has no such finding; `clastrace check` lists its findings",
            ));
        }
        Ok(Symptom::None) => {
            return Err(trace_file::lacks(
                path,
                &original,
                "replays without a fault, so there is nothing to keep; try --verify or --finding",
            ));
        }
        Ok(symptom) => symptom,
        Err(Halt::Interrupted) => return Ok(Status::INTERRUPTED),
        Err(Halt::Failed(failure)) => return Err(failure),
    };
    copy.finish()?;
    tell(format!(
        "reducing {} ({}) while {}",
        shown(path),
        trace_file::contents(&original),
        wanted.describe()
    ));

    let mut reduction = Reduction { arguments, wanted, tries: 1 };
    let status = match replayer::reduce::reduce(&mut reduction) {
        Ok(()) => Status::FINE,
        Err(Halt::Interrupted) => Status::INTERRUPTED,
        Err(Halt::Failed(failure)) => return Err(failure),
    };
    let (best, Reduction { wanted, tries, .. }) = (trace_file::open(output)?, reduction);
    let (total, is_finished) = (best.summary().total(), status == Status::FINE);
    let result = json!({
        "condition": wanted.describe(), "tries": tries, "finished": is_finished, "frames": best.summary().frame_count(),
        "commands": total.commands, "records": total.records, "carriedRecords": best.summary().carried_records,
    });
    let verb = if is_finished { "Reduced" } else { "Interrupted, and reduced" };
    let text =
        format!("{verb} in {tries} tries to {} ({}).", shown(output), trace_file::contents(&best));
    writeln!(io::stdout(), "{}", if arguments.json { result.to_string() } else { text })?;
    Ok(status)
}
