//! `clastrace check`

mod causes;
mod groups;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use cluster::check::{Checker, Finding, Place, Rule, Severity};
use cluster::{Event, Frames, counted};
use gpu::layer::tell;
use serde_json::{Value, json};

use self::causes::Causes;
use self::groups::Groups;
use crate::outcome::{Failure, Outcome, Status};
use crate::output;
use crate::progress::Meter;
use crate::selectors::Selectors;
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(required_unless_present = "rules")]
    trace: Option<PathBuf>,
    /// Only findings in these frames, such as 200,301-305
    #[arg(long, alias = "frame")]
    frames: Option<Frames>,
    #[command(flatten)]
    selectors: Selectors,
    /// Hide the findings of a rule, given by its name or its number; may be repeated
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    mute: Vec<Rule>,
    /// Print JSON Lines, one for each finding
    #[arg(long)]
    json: bool,
    /// List the rules, and check no trace
    #[arg(long, exclusive = true)]
    rules: bool,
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
    let mut out = BufWriter::new(output::stdout());
    let Some(path) = &arguments.trace else {
        write!(out, "{}", cluster::check::table()).and_then(|()| out.flush())?;
        return Ok(Status::FINE);
    };
    let mut trace = trace_file::open(path)?;
    if arguments.frames.is_some() {
        trace_file::require_command(path, &trace, arguments.frames.as_ref())?;
    }
    arguments.selectors.require_match(path, &trace, arguments.frames.as_ref())?;
    trace.summary().warnings().for_each(|line| tell(format!("warning: {line}")));
    let meter = if arguments.json {
        Meter::beside_results("checking", &trace)
    } else {
        Meter::of_trace("checking", &trace)
    };
    let causes = Causes::of(&mut trace).map_err(|error| Failure::of_file(path, error))?;
    let mut checker = Checker::default();
    let mut leading = Groups::default();
    let mut groups = Groups::default();
    let mut muted = 0;
    let mut records = 0;
    let is_chosen = |frame| arguments.frames.as_ref().is_none_or(|frames| frames.contains(frame));
    let has_place = |place: Place| is_chosen(place.frame) && arguments.selectors.has_place(place);
    let mut report = |findings: Vec<Finding>, groups: &mut Groups| {
        for finding in findings.into_iter().filter(|it| it.place.is_none_or(has_place)) {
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
    report(causes.findings().to_vec(), &mut leading)?;
    while let Some(event) =
        trace.next_whole_event().map_err(|error| Failure::of_file(path, error))?
    {
        if let Event::Command(command) = &event
            && is_chosen(command.header.frame)
        {
            let ids = (0..command.len()).map(|position| command.object_id(position));
            records += ids.filter(|&id| arguments.selectors.has_record(id)).count() as u64;
        }
        let mut findings = checker.observe_in_context(&event, trace.context());
        findings.retain(|finding| !causes.has(finding));
        report(findings, &mut groups)?;
    }
    let unjudged = checker.unjudged();
    report(checker.finish(), &mut groups)?;
    drop(meter);

    let [errors, warnings, advice] = [Severity::Error, Severity::Warning, Severity::Advice]
        .map(|severity| leading.count(severity) + groups.count(severity));
    if !arguments.json {
        causes.print(&leading, &mut out)?;
        if causes.has_failed() && !groups.is_empty() {
            writeln!(out, "Other findings:\n")?;
        }
        groups.print_gravest_first(&mut out)?;
        let mut counts = vec![counted(errors, "error"), counted(warnings, "warning")];
        let others = [(advice, "with advice"), (muted, "muted")];
        counts.extend(
            others.iter().filter(|it| it.0 > 0).map(|(count, what)| format!("{count} {what}")),
        );
        writeln!(out, "Checked {}: {}.", counted(records, "record"), counts.join(", "))?;
    }
    out.flush()?;
    let status = trace_file::conclude(path, &trace);
    unjudged.iter().for_each(|line| tell(format!("not judged: {line}")));
    Ok(status.or_if(errors > 0, Status::ERRORS_FOUND))
}
