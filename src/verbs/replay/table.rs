//! `replay` for people.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use cluster::{counted, printable};
use replayer::{Blame, Culprit, DeviceFaultReport, LayoutReport, Report, Timing};

use super::result::ReplayResult;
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
        let records = all.iter().map(|it| it.records).sum::<u64>();
        let time = milliseconds(all.iter().map(|it| mean(it)).sum());
        let slowest = all
            .iter()
            .max_by_key(|timing| mean(timing))
            .map_or(String::new(), |timing| timing.place.to_string());
        writeln!(out, "{operation:32}{:>9}{records:>10}{time:>12}  {slowest}", all.len())?;
    }
    Ok(())
}

fn layout(layout: &LayoutReport) -> Option<String> {
    let hides = layout.hides.join("; ");
    let what = match &layout.reason {
        Some(reason) if layout.kept => format!("kept as asked, although {reason}"),
        Some(reason) => format!("not kept, since {reason}. That hides: {hides}"),
        None if hides.is_empty() => return None,
        None => format!("kept only in part. That hides: {hides}"),
    };
    Some(format!("The program's memory layout was {what}."))
}

fn device_fault(fault: &DeviceFaultReport) -> Vec<String> {
    let mut lines = vec![format!("The driver reports: {}", fault.description)];
    lines.extend(
        fault
            .addresses
            .iter()
            .map(|it| format!("  The {} at {} is {}.", it.kind, it.address, it.name)),
    );
    lines.extend(fault.vendor_notes.iter().map(|note| format!("  {note}")));
    lines.iter().map(|line| printable(line)).collect()
}

fn blame(blame: &Blame) -> String {
    let verdict = match blame.culprit {
        Culprit::Program => "The program is at fault",
        Culprit::Driver => "The driver is at fault",
        _ => "Replay cannot tell whether the program or the driver is at fault",
    };
    format!("{verdict}: {}.", printable(&blame.reason))
}

fn culprit(result: &ReplayResult<'_>) -> &'static str {
    match result.blame.as_ref().map(|blame| blame.culprit) {
        None => "",
        Some(Culprit::Program) => "program",
        Some(Culprit::Driver) => "driver",
        Some(_) => "unknown",
    }
}

/// What was replayed and what was found, without the tables.
pub fn findings(result: &ReplayResult<'_>) -> Vec<String> {
    let report = &result.report;
    let counts = &result.report.counts;
    let Some(start) = &report.start else { return Vec::new() };
    let mut lines: Vec<_> = report.notes.iter().map(ToString::to_string).collect();
    let device =
        start.device.as_ref().map_or(String::new(), |name| format!(" on {}", printable(name)));
    lines.push(format!(
        "{} {} in {:.2} s with the {} back end{device}{}:",
        if report.stop.is_some() { "Stopped after" } else { "Replayed" },
        counted(counts.commands, "command"),
        result.time.as_secs_f64(),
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
    if let Some(coverage) = result.coverage {
        let percent = 100.0 * (coverage.covered_rays as f64 / coverage.wanted_rays.max(1) as f64);
        lines.push(format!(
            "The budget covered {percent:.1}% of the {} of a full verification.",
            counted(coverage.wanted_rays, "ray")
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
    lines.extend(result.layout.as_ref().and_then(layout));
    if let Some(queues) = result.queues.filter(|it| it.used < it.captured) {
        lines.push(format!(
            "The program's {} queues were merged onto {}. That can hide a race between them.",
            queues.captured, queues.used
        ));
    }
    lines.extend(result.device_fault.iter().flat_map(device_fault));
    lines.extend(result.blame.as_ref().map(blame));
    lines
}

pub fn result(
    out: &mut impl Write,
    result: &ReplayResult<'_>,
    every_command: bool,
    is_one_of_several: bool,
) -> io::Result<()> {
    if is_one_of_several {
        writeln!(out, "{}", shown(result.trace))?;
    }
    timings(out, &result.report, every_command)?;
    findings(result).iter().try_for_each(|line| writeln!(out, "{line}"))?;
    if is_one_of_several { writeln!(out) } else { Ok(()) }
}

pub fn overview(out: &mut impl Write, results: &[ReplayResult<'_>]) -> io::Result<()> {
    writeln!(
        out,
        "{:15}{:9}{:>9}{:>12}{:>10}  Trace",
        "Result", "At fault", "Commands", "Rays", "Seconds"
    )?;
    for result in results {
        let counts = &result.report.counts;
        let seconds = result.time.as_secs_f64();
        writeln!(
            out,
            "{:15}{:9}{:>9}{:>12}{seconds:>10.2}  {}",
            result.summary(),
            culprit(result),
            counts.commands,
            counts.rays,
            shown(result.trace)
        )?;
    }
    Ok(())
}
