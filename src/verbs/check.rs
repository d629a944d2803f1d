//! `clastrace check`

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cluster::check::{Checker, Finding, Place, Rule, Severity};
use cluster::{Event, Frames, counted};
use gpu::layer::tell;
use serde_json::{Value, json};

use crate::outcome::{Failure, Outcome, Status};
use crate::progress::Meter;
use crate::trace_file;

/// How many more places are named after the first of a group.
const LISTED_PLACES: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(required_unless_present = "rules")]
    trace: Option<PathBuf>,
    /// Only findings in these frames, such as 200,301-305
    #[arg(long)]
    frames: Option<Frames>,
    /// Say nothing of a rule, given by its name or its number; may be repeated
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    mute: Vec<Rule>,
    /// Print JSON Lines, one for each finding
    #[arg(long)]
    json: bool,
    /// List the rules instead
    #[arg(long, exclusive = true)]
    rules: bool,
}

/// The findings of one rule and severity on one field.
struct Group {
    first: Finding,
    others: Vec<Place>,
    last: Option<Place>,
    count: u64,
}

#[derive(Default)]
struct Groups {
    all: Vec<Group>,
    positions: HashMap<(Rule, Severity, &'static str), usize>,
}

impl Groups {
    fn add(&mut self, finding: Finding) {
        let position = *self
            .positions
            .entry((finding.rule, finding.severity, finding.field))
            .or_insert(self.all.len());
        let Some(group) = self.all.get_mut(position) else {
            return self.all.push(Group {
                first: finding,
                others: Vec::new(),
                last: None,
                count: 1,
            });
        };
        (group.count, group.last) = (group.count + 1, finding.place);
        if group.others.len() < LISTED_PLACES {
            group.others.extend(
                finding
                    .place
                    .filter(|it| Some(it) != group.others.last().or(group.first.place.as_ref())),
            );
        }
    }

    fn print(&mut self, out: &mut impl Write) -> io::Result<()> {
        self.all.sort_by_key(|group| group.first.severity);
        for Group { first, others, last, count } in &self.all {
            writeln!(out, "{}[{}]: {}", first.severity.name(), first.rule, first.statement())?;
            first.place.map_or(Ok(()), |place| writeln!(out, "  --> {place}, {}", first.field))?;
            first.history.as_ref().map_or(Ok(()), |history| writeln!(out, "   = {history}"))?;
            if *count > 1 {
                let until = last
                    .map_or(String::new(), |last| format!(", the last in frame {}", last.frame));
                writeln!(out, "   = {} more like it{until}", count - 1)?;
                others.iter().try_for_each(|place| writeln!(out, "       {place}"))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn count(&self, severity: Severity) -> u64 {
        self.all
            .iter()
            .filter(|group| group.first.severity == severity)
            .map(|group| group.count)
            .sum()
    }
}

fn to_json(finding: &Finding) -> Value {
    let place = finding.place;
    json!({
        "severity": finding.severity.name(),
        "rule": finding.rule.id(),
        "frame": place.map(|it| it.frame),
        "command": place.map(|it| it.command),
        "index": place.and_then(|it| it.record),
        "op": place.map(|it| it.operation.name()),
        "field": finding.field,
        "message": finding.message(),
        "found": finding.found,
        "allowed": finding.allowed,
        "history": finding.history,
    })
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut out = BufWriter::new(io::stdout().lock());
    let Some(path) = &arguments.trace else {
        write!(out, "{}", cluster::check::table()).and_then(|()| out.flush())?;
        return Ok(Status::FINE);
    };
    let mut trace = trace_file::open(path)?;
    if arguments.frames.is_some() {
        trace_file::require_command(path, &trace, arguments.frames.as_ref())?;
    }
    trace.summary().warnings().for_each(|line| tell(format!("warning: {line}")));
    let meter = if arguments.json {
        Meter::beside_results("checking", &trace)
    } else {
        Meter::of_trace("checking", &trace)
    };
    let (mut checker, mut groups, mut muted) = (Checker::default(), Groups::default(), 0);
    let (mut records, mut gaps) = (0, 0);
    let is_chosen = |frame| arguments.frames.as_ref().is_none_or(|frames| frames.contains(frame));
    let mut report = |findings: Vec<Finding>| {
        for finding in
            findings.into_iter().filter(|it| it.place.is_none_or(|place| is_chosen(place.frame)))
        {
            if arguments.mute.contains(&finding.rule) {
                muted += 1;
                continue;
            }
            if arguments.json {
                writeln!(out, "{}", to_json(&finding))?;
            }
            groups.add(finding);
        }
        io::Result::Ok(())
    };
    while let Some(event) =
        trace.next_whole_event().map_err(|error| Failure::of_file(path, error))?
    {
        match &event {
            Event::Command(command) if is_chosen(command.header.frame) => {
                records += command.len() as u64
            }
            Event::Gap(_) => gaps += 1,
            _ => {}
        }
        report(checker.observe(&event))?;
    }
    report(checker.finish())?;
    drop(meter);

    let errors = groups.count(Severity::Error);
    if !arguments.json {
        groups.print(&mut out)?;
        let mut counts =
            vec![counted(errors, "error"), counted(groups.count(Severity::Warning), "warning")];
        let others = [(groups.count(Severity::Advice), "with advice"), (muted, "muted")];
        counts.extend(
            others.iter().filter(|it| it.0 > 0).map(|(count, what)| format!("{count} {what}")),
        );
        writeln!(out, "Checked {}: {}.", counted(records, "record"), counts.join(", "))?;
    }
    out.flush()?;
    if gaps > 0 {
        tell(format!(
            "warning: the trace has {}, and what depends on one is not checked",
            counted(gaps, "gap")
        ));
    }
    Ok(trace_file::conclude(path, &trace).or_if(errors > 0, Status::ERRORS_FOUND))
}
