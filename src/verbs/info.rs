//! `clastrace info`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cluster::{
    CommandHeader, Device, Gap, Operation, Pipeline, SizeQuery, byte_size, counted, json, printable,
};
use serde_json::{Map, Value, json};
use traces::{Condition, Hang, Summary, Totals, Trace};

use crate::outcome::Outcome;
use crate::output;
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    trace: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let trace = trace_file::open(&arguments.trace)?;
    let mut out = output::stdout();
    if arguments.json {
        writeln!(out, "{}", to_json(&trace))?;
    } else {
        print(&mut out, &trace)?;
        print_hang(&mut out, trace.summary(), &arguments.trace)?;
    }
    Ok(trace_file::conclude(&arguments.trace, &trace))
}

fn print(out: &mut impl Write, trace: &Trace) -> io::Result<()> {
    let summary = trace.summary();
    if let Some(executable) = &summary.executable {
        writeln!(out, "Executable    {}", printable(executable))?;
    }
    for device in &summary.devices {
        let program = [&device.application, &device.engine].map(|name| printable(name));
        let program: Vec<_> = program.into_iter().filter(|name| !name.is_empty()).collect();
        writeln!(out, "Device {}      {}", device.id, printable(&device.name))?;
        writeln!(
            out,
            "Driver        {}, extension revision {}",
            device.driver(),
            device.extension_revision
        )?;
        if !program.is_empty() {
            writeln!(out, "Program       {}", program.join(", "))?;
        }
    }
    let runs = cluster::Numbers::new(summary.frames.iter().take(8).cloned().collect());
    let more = if summary.frames.len() > 8 { ",..." } else { "" };
    match summary.frame_count() {
        0 => writeln!(out, "Frames        0")?,
        count => writeln!(out, "Frames        {count} ({runs}{more})")?,
    }
    writeln!(out, "Size queries  {}", summary.size_query_count)?;
    if summary.pipeline_count > 0 {
        let allowing =
            summary.pipelines.iter().filter(|it| it.allows_clusters == Some(true)).count();
        let all = summary.pipeline_count;
        let listed = summary.pipelines.len();
        writeln!(out, "Pipelines     {all}; {allowing} of the first {listed} allow clusters")?;
    }
    writeln!(out, "File          {}\n", byte_size(trace.file_size()))?;

    writeln!(out, "{:32}{:>10}{:>12}{:>12}", "Operation", "Commands", "Records", "Inputs")?;
    let used = Operation::ALL
        .iter()
        .map(|&it| (it.name(), summary.operation(it)))
        .filter(|(_, totals)| totals.commands > 0);
    for (name, totals) in used.chain([("total", summary.total())]) {
        writeln!(
            out,
            "{name:32}{:>10}{:>12}{:>12}",
            totals.commands,
            totals.records,
            byte_size(totals.input_bytes)
        )?;
    }

    let carried = (summary.carried_records > 0).then(|| {
        format!("{} carried in from other frames", counted(summary.carried_records, "record"))
    });
    let gaps = summary.gaps.iter().map(|gap| format!("gap: {gap}"));
    let unlisted = summary.gap_count.saturating_sub(summary.gaps.len() as u64);
    let unlisted = (unlisted > 0).then(|| format!("and {}", counted(unlisted, "more gap")));
    let remarks: Vec<_> =
        carried.into_iter().chain(summary.warnings()).chain(gaps).chain(unlisted).collect();
    if remarks.is_empty() { Ok(()) } else { writeln!(out, "\n{}", remarks.join("\n")) }
}

fn print_hang(out: &mut impl Write, summary: &Summary, path: &Path) -> io::Result<()> {
    let Some(hang) = summary.hang() else { return Ok(()) };
    writeln!(out, "\n{}", hang.what_happened)?;
    for (purpose, arguments) in &hang.next_steps {
        writeln!(out, "  {purpose:36}{}", Hang::command_line(arguments, path))?;
    }
    Ok(())
}

fn to_json(trace: &Trace) -> Value {
    let summary: &Summary = trace.summary();
    let totals = |it: Totals| json!({"commands": it.commands, "records": it.records, "inputBytes": it.input_bytes});
    let operations: Map<_, _> = Operation::ALL
        .iter()
        .map(|&it| (it.name().into(), totals(summary.operation(it))))
        .collect();
    let device = |it: &Device| {
        json::merged(
            json!({"device": it.id.0, "application": it.application, "engine": it.engine, "uncapturedExtensions": it.uncaptured_extensions}),
            json::device(it),
        )
    };
    let query = |it: &SizeQuery| json!({"device": it.device.0, "input": json::input(&it.input), "sizes": json::vulkan_struct(&it.sizes)});
    let pipeline = |it: &Pipeline| json!({"device": it.device.0, "pipeline": it.id, "allowClusterAccelerationStructure": it.allows_clusters, "library": it.is_library, "libraries": it.libraries});
    let gap = |it: &Gap| {
        let operation = it.input.map(|input| input.operation.name());
        json!({"frame": it.frame.0, "command": it.command.0, "op": operation, "reason": it.reason.to_string()})
    };
    let in_flight = |it: &CommandHeader| json!({"frame": it.frame.0, "command": it.index.0, "op": it.parameters.input.operation.name()});
    let head = json!({
        "complete": trace.condition() == Condition::Complete,
        "executable": summary.executable,
        "fileBytes": trace.file_size(),
        "frames": summary.frame_count(),
        "frameRanges": summary.frames.iter().map(|run| [run.start().0, run.end().0]).collect::<Vec<_>>(),
    });
    let tail = json!({
        "carriedRecords": summary.carried_records,
        "operations": operations,
        "devices": summary.devices.iter().map(device).collect::<Vec<_>>(),
        "sizeQueryCount": summary.size_query_count,
        "sizeQueries": summary.size_queries.iter().map(query).collect::<Vec<_>>(),
        "pipelineCount": summary.pipeline_count,
        "pipelines": summary.pipelines.iter().map(pipeline).collect::<Vec<_>>(),
        "gapCount": summary.gap_count,
        "gaps": summary.gaps.iter().map(gap).collect::<Vec<_>>(),
        "inFlight": summary.in_flight.iter().map(in_flight).collect::<Vec<_>>(),
        "hang": summary.hang().map(|it| it.what_happened),
        "lostDevices": summary.lost.iter().map(|(it, fault)| json!({"device": it.0, "fault": fault})).collect::<Vec<_>>(),
    });
    json::merged(json::merged(head, totals(summary.total())), tail)
}
