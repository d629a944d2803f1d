//! `replay` for people.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use cluster::{counted, printable};
use replayer::{Report, Timing};

use super::{Arguments, Verdict};
use crate::outcome::shown;

fn milliseconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64() * 1000.0)
}

fn mean(timing: &Timing) -> Duration {
    timing.total / timing.runs
}

fn timings(out: &mut impl Write, report: &Report, every_command: bool) -> io::Result<()> {
    if report.timings.is_empty() {
        return Ok(());
    }
    if every_command {
        writeln!(
            out,
            "{:>6}{:>9}  {:32}{:>9}{:>12}{:>12}",
            "Frame", "Command", "Operation", "Records", "GPU ms", "Fastest"
        )?;
        for timing @ Timing { place, operation, records, fastest, .. } in report.timings.values() {
            let [mean, fastest] = [mean(timing), *fastest].map(milliseconds);
            writeln!(
                out,
                "{:>6}{:>9}  {operation:32}{records:>9}{mean:>12}{fastest:>12}",
                place.frame.0, place.command.0
            )?;
        }
        return Ok(());
    }
    let mut by_operation = BTreeMap::<&str, Vec<&Timing>>::new();
    report
        .timings
        .values()
        .for_each(|timing| by_operation.entry(&timing.operation).or_default().push(timing));
    writeln!(out, "{:32}{:>9}{:>10}{:>12}  Slowest", "Operation", "Commands", "Records", "GPU ms")?;
    for (operation, all) in by_operation {
        let (records, time) = (
            all.iter().map(|it| it.records).sum::<u64>(),
            milliseconds(all.iter().map(|it| mean(it)).sum()),
        );
        let slowest = all
            .iter()
            .max_by_key(|timing| mean(timing))
            .map_or(String::new(), |timing| timing.place.to_string());
        writeln!(out, "{operation:32}{:>9}{records:>10}{time:>12}  {slowest}", all.len())?;
    }
    Ok(())
}

/// What was replayed and what was found, without the tables.
pub fn findings(verdict: &Verdict<'_>) -> Vec<String> {
    let (report, counts) = (&verdict.report, &verdict.report.counts);
    let Some(start) = &report.start else { return Vec::new() };
    let mut lines: Vec<_> = report.notes.iter().map(ToString::to_string).collect();
    let device =
        start.device.as_ref().map_or(String::new(), |name| format!(" on {}", printable(name)));
    lines.push(format!(
        "{} {} in {:.2} s with the {} back end{device}{}:",
        if report.stop.is_some() { "Stopped after" } else { "Replayed" },
        counted(counts.commands, "command"),
        verdict.time.as_secs_f64(),
        start.backend.name(),
        if start.emulated { ", emulated" } else { "" },
    ));
    let [triangles, templates, moves] =
        [(counts.triangles, "triangle"), (counts.templates, "template"), (counts.moves, "move")]
            .map(|(count, noun)| counted(count, noun));
    lines.push(format!(
        "{} CLAS of {triangles}, {templates}, {} BLAS, {} TLAS, {moves}.",
        counts.clusters, counts.bottom_levels, counts.top_levels
    ));
    if counts.rays + counts.mismatches + counts.untestable_clusters > 0 {
        lines.push(format!(
            "Verified with {}: {} wrong.",
            counted(counts.rays, "ray"),
            counted(counts.mismatches, "record")
        ));
    }
    if !start.not_compared.is_empty() {
        lines.push(format!(
            "Not compared, as this device cannot report them: {}.",
            start.not_compared.join(", ")
        ));
    }
    if counts.untestable_clusters > 0 {
        lines.push(format!(
            "{} CLAS had no triangle that a ray can be sure to hit.",
            counts.untestable_clusters
        ));
    }
    if counts.errors + counts.validation_messages + counts.omissions > 0 {
        let [errors, messages] = [
            counted(counts.errors, "error"),
            counted(counts.validation_messages, "validation message"),
        ];
        lines.push(format!(
            "{errors} in the input, {messages}, {} not reproduced.",
            counts.omissions
        ));
    }
    lines
}

pub fn verdict(
    out: &mut impl Write,
    verdict: &Verdict<'_>,
    arguments: &Arguments,
) -> io::Result<()> {
    let is_one_of_several = arguments.traces.len() > 1;
    if is_one_of_several {
        writeln!(out, "{}", shown(verdict.trace))?;
    }
    timings(out, &verdict.report, arguments.timings)?;
    findings(verdict).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    if is_one_of_several { writeln!(out) } else { Ok(()) }
}

pub fn overview(out: &mut impl Write, verdicts: &[Verdict<'_>]) -> io::Result<()> {
    writeln!(out, "{:13}{:>9}{:>12}{:>10}  Trace", "Result", "Commands", "Rays", "Seconds")?;
    for verdict in verdicts {
        let (counts, seconds) = (&verdict.report.counts, verdict.time.as_secs_f64());
        writeln!(
            out,
            "{:13}{:>9}{:>12}{seconds:>10.2}  {}",
            verdict.summary(),
            counts.commands,
            counts.rays,
            shown(verdict.trace)
        )?;
    }
    Ok(())
}
