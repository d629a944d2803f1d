//! `replay --json`. docs/replaying.md lists the keys.

use replayer::Timing;
use serde_json::{Value, json};

use super::Verdict;
use cluster::json::merged;

pub fn verdict(verdict: &Verdict<'_>, loops: u32) -> Value {
    let report = &verdict.report;
    let timing = |timing: &Timing| {
        json!({
            "frame": timing.place.frame,
            "command": timing.place.command,
            "op": timing.operation,
            "records": timing.records,
            "runs": timing.runs,
            "gpuSeconds": (timing.total / timing.runs).as_secs_f64(),
            "fastestGpuSeconds": timing.fastest.as_secs_f64(),
        })
    };
    let head = json!({"trace": verdict.trace.to_string_lossy(), "result": verdict.summary(), "status": verdict.status.0});
    let tail = json!({
        "loops": loops,
        "seconds": verdict.time.as_secs_f64(),
        "stopped": verdict.stopped,
        "stoppedAt": report.working.filter(|_| report.stop.is_some()).map(|(_, last)| last),
        "notes": report.notes,
        "timings": report.timings.values().map(timing).collect::<Value>(),
    });
    [json!(report.start), json!(report.counts), tail].into_iter().fold(head, merged)
}
