//! `clastrace reduce`

mod advice;
mod arguments;
mod condition;
mod trials;

use std::io::{self, Write};

use cluster::counted;
use gpu::layer::tell;
use replayer::reduce::{Detail, Scrub};
use serde_json::json;
use traces::{OutputFile, Trace};

pub use self::arguments::Arguments;
use self::condition::Symptom;
use self::trials::{Halt, Reduction, symptom};
use crate::outcome::{Failure, Outcome, Status, shown};
use crate::output;
use crate::replay_process::worker;
use crate::trace_file;

/// What no scrubbing takes away.
const ALWAYS_LEFT: &str = "Counts, flags, formats, indices, addresses, sizes, which coordinates are not \
                           finite, and the names of the GPU and its driver are never scrubbed.";

pub fn run(arguments: &Arguments) -> Outcome {
    if let Some(trace) = worker::assigned_trace().filter(|_| arguments.command.is_empty()) {
        return worker::work(&arguments.flags, None, &trace);
    }
    let Arguments { trace: path, output, .. } = arguments;
    let mut original = trace_file::open(path)?;
    // What is not scrubbed yet must never have the output's name. This file is not finished, and so goes away.
    let unscrubbed = arguments.scrub.then(|| OutputFile::new(output, &[path])).transpose()?;
    let best = unscrubbed.as_ref().map_or(output.as_path(), OutputFile::temporary_path);
    let copy = OutputFile::new(best, &[path])?;
    condition::catch_interruptions();
    let wanted = match first_symptom(arguments, &mut original, &copy) {
        Ok(symptom) => symptom,
        Err(Halt::Interrupted) => return Ok(Status::INTERRUPTED),
        Err(Halt::Failed(failure)) => return Err(failure),
    };
    copy.finish()?;
    // Unknown parts and damage may show only on reading. A reduction drops them, so they are told of first.
    while let Ok(Some(_)) = original.next_whole_event() {}
    trace_file::conclude(path, &original);
    let contents = trace_file::contents(&original);
    let counts = contents.split_once("; ").map_or(&*contents, |(counts, _unknown_parts)| counts);
    tell(format!("reducing {} ({counts}) while {}", shown(path), wanted.describe()));

    let mut reduction = Reduction { arguments, best, wanted, tries: 1 };
    let outcome = replayer::reduce::reduce(&mut reduction)
        .and_then(|()| arguments.scrub.then(|| reduction.scrub()).transpose());
    match outcome {
        Ok(scrub) => report(&reduction, Status::FINE, scrub.as_ref()),
        Err(Halt::Interrupted) if arguments.scrub => Err(Failure::new(
            Status::INTERRUPTED,
            format!(
                "interrupted before the trace was scrubbed, so {} is not written",
                shown(output)
            ),
        )),
        Err(Halt::Interrupted) => report(&reduction, Status::INTERRUPTED, None),
        Err(Halt::Failed(failure)) => Err(failure),
    }
}

/// How the whole trace fails. It is tried as a copy, since a user's command may do anything to its argument.
fn first_symptom(
    arguments: &Arguments,
    original: &mut Trace,
    copy: &OutputFile,
) -> Result<Symptom, Halt> {
    let mut file = copy.file()?;
    std::fs::File::open(&arguments.trace)
        .and_then(|mut it| io::copy(&mut it, &mut file))
        .map_err(|it| copy.failure(it))?;
    drop(file);
    let advice = match symptom(arguments, copy.temporary_path())? {
        Symptom::NoFinding => advice::for_missing_finding(original),
        Symptom::SoundReplay(start) => {
            advice::for_sound_replay(arguments, original, start.as_ref())
        }
        Symptom::NoReplay(reason) => format!(
            "cannot be replayed: {reason}; --finding and a command of your own need no replay"
        ),
        symptom => return Ok(symptom),
    };
    Err(trace_file::lacks(&arguments.trace, original, advice).into())
}

fn report(reduction: &Reduction<'_>, status: Status, scrub: Option<&Scrub>) -> Outcome {
    let Reduction { arguments, wanted, tries, .. } = reduction;
    let best = trace_file::open(&arguments.output)?;
    let total = best.summary().total();
    let is_finished = status == Status::FINE;
    let mut result = json!({
        "condition": wanted.describe(), "tries": tries, "finished": is_finished, "frames": best.summary().frame_count(),
        "commands": total.commands, "records": total.records, "carriedRecords": best.summary().carried_records,
    });
    let verb = if is_finished { "Reduced" } else { "Interrupted, and reduced" };
    let contents = trace_file::contents(&best);
    let mut text = format!("{verb} in {tries} tries to {} ({contents}).", shown(&arguments.output));
    if let Some(scrub) = scrub {
        let counts = Detail::ALL.iter().map(|&detail| (detail.key(), scrub.left(detail)));
        result["leftOfOriginal"] = counts.collect();
        text = format!("{text}\n{}\n{ALWAYS_LEFT}", what_is_left(scrub));
    }
    writeln!(output::stdout(), "{}", if arguments.json { result.to_string() } else { text })?;
    Ok(status)
}

fn what_is_left(scrub: &Scrub) -> String {
    let left = Detail::ALL.iter().filter(|&&detail| scrub.left(detail) > 0);
    let left: Vec<_> = left.map(|&it| counted(scrub.left(it) as u64, it.noun())).collect();
    if left.is_empty() {
        return "Scrubbed: no name, ID, position, transform or micromap of the original is left."
            .to_owned();
    }
    format!("Scrubbed, but the failure needs this of the original: {}.", left.join(", "))
}
