//! `clastrace diff`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use cluster::check::Place;
use cluster::diff::{Change, Comparison, Difference};
use cluster::{Event, Frame, Frames, counted};
use gpu::layer::tell;
use serde_json::{Value, json};
use traces::Trace;

use crate::outcome::{Failure, Outcome, Status, shown};
use crate::output;
use crate::progress::Meter;
use crate::selectors::Selectors;
use crate::trace_file;

/// How much the text shows without `--all`.
const LISTED_DIFFERENCES: u64 = 20;
const LISTED_CHANGES: usize = 8;

#[derive(clap::Args)]
pub struct Arguments {
    a: PathBuf,
    b: PathBuf,
    /// Only differences in these frames of either trace, such as 200,301-305
    #[arg(long, alias = "frame")]
    frames: Option<Frames>,
    #[command(flatten)]
    selectors: Selectors,
    /// Do not compare a member or an array, such as clusterID; may be repeated
    #[arg(long, value_name = "FIELD", value_delimiter = ',', value_parser = known_field)]
    ignore: Vec<String>,
    /// List every difference, not only the first ones
    #[arg(long)]
    all: bool,
    /// Print JSON Lines, one for each command or record that differs
    #[arg(long)]
    json: bool,
}

fn known_field(name: &str) -> Result<String, &'static str> {
    Comparison::knows(name)
        .then(|| name.to_owned())
        .ok_or("no struct has that member; `clastrace dump` shows their names")
}

/// A trace, read a frame at a time.
struct Side<'a> {
    path: &'a Path,
    trace: Trace,
    /// The first command of the next frame.
    ahead: Option<Event>,
}

impl Side<'_> {
    /// Carried commands belong with the frame that they are carried into.
    fn next_frame(&mut self) -> Result<Vec<Event>, Failure> {
        let mut events = Vec::new();
        let mut frame = None::<Frame>;
        let mut next =
            || self.trace.next_whole_event().map_err(|it| Failure::of_file(self.path, it));
        while let Some(event) = self.ahead.take().map_or_else(&mut next, |it| Ok(Some(it)))? {
            if let Event::Command(command) = &event {
                let own = Some(command.header.frame).filter(|_| !command.header.carried);
                if frame.is_some() && frame != own {
                    self.ahead = Some(event);
                    break;
                }
                frame = own;
            }
            if let Event::Gap(gap) = &event {
                tell(format!("warning: {}: {gap}", shown(self.path)));
            }
            events.push(event);
        }
        Ok(events)
    }
}

fn to_json(Difference { places, changes }: &Difference) -> Value {
    let place = |it: Place| json!({"frame": it.frame, "command": it.command, "index": it.record, "op": it.operation.name()});
    let change = |it: &Change| json!({"field": it.field, "element": it.element, "a": it.values[0], "b": it.values[1]});
    json!({"a": places[0].map(place), "b": places[1].map(place), "changes": changes.iter().map(change).collect::<Value>()})
}

fn print(
    out: &mut impl Write,
    Difference { places, changes }: &Difference,
    limit: usize,
) -> io::Result<()> {
    match places {
        [Some(a), Some(b)] if a == b => writeln!(out, "{a}")?,
        [Some(a), Some(b)] => writeln!(out, "{a}; in B {b}")?,
        [Some(a), None] => writeln!(out, "only in A: {a}")?,
        [None, Some(b)] => writeln!(out, "only in B: {b}")?,
        [None, None] => {}
    }
    for Change { field, element, values } in changes.iter().take(limit) {
        let element = element.map_or(String::new(), |element| format!("[{element}]"));
        let [a, b] = values.each_ref().map(|value| value.as_deref().unwrap_or("nothing"));
        writeln!(out, "    {field}{element}: {a} -> {b}")?;
    }
    if changes.len() > limit {
        writeln!(out, "    and {} more", changes.len() - limit)
    } else {
        Ok(())
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let open = |path| trace_file::open(path).map(|trace| Side { path, trace, ahead: None });
    let mut a = open(&arguments.a)?;
    let mut b = open(&arguments.b)?;
    let frames = arguments.frames.as_ref();
    let has_selection = |side: &Side<'_>| {
        if frames.is_some() {
            trace_file::require_command(side.path, &side.trace, frames)?;
        }
        arguments.selectors.require_match(side.path, &side.trace, frames)
    };
    has_selection(&a).or_else(|_| has_selection(&b))?;
    let is_chosen = |place: Place| {
        frames.is_none_or(|it| it.contains(place.frame)) && arguments.selectors.has_place(place)
    };
    let meter = Meter::beside_results("comparing", &a.trace);
    let mut comparison = Comparison::new(arguments.ignore.clone());
    let mut out = BufWriter::new(output::stdout());
    let mut count = 0;
    let mut written = Ok(());
    loop {
        let frames = [a.next_frame()?, b.next_frame()?];
        if frames.iter().all(Vec::is_empty) || written.is_err() {
            break;
        }
        comparison.frames([&frames[0], &frames[1]], &mut |difference| {
            if !difference.places.into_iter().flatten().any(is_chosen) {
                return;
            }
            count += 1;
            if written.is_ok() && arguments.json {
                written = writeln!(out, "{}", to_json(&difference));
            } else if written.is_ok() && (arguments.all || count <= LISTED_DIFFERENCES) {
                written = print(
                    &mut out,
                    &difference,
                    if arguments.all { usize::MAX } else { LISTED_CHANGES },
                );
            }
        });
    }
    written?;
    drop(meter);
    match count {
        _ if arguments.json => {}
        0 => writeln!(out, "No difference.")?,
        _ if count > LISTED_DIFFERENCES && !arguments.all => {
            writeln!(out, "{}; --all lists them all.", counted(count, "difference"))?
        }
        _ => writeln!(out, "{}.", counted(count, "difference"))?,
    }
    out.flush()?;
    let is_damaged =
        [a, b].map(|side| trace_file::conclude(side.path, &side.trace)) != [Status::FINE; 2];
    Ok(Status::FINE.or_if(is_damaged, Status::BAD_INPUT).or_if(count > 0, Status::ERRORS_FOUND))
}
