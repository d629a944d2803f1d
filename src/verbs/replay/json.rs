//! `replay --json`. docs/replaying.md lists the keys.

use cluster::json::merged;
use replayer::Timing;
use serde_json::{Value, json};

use super::result::ReplayResult;

pub fn result(result: &ReplayResult<'_>, loops: u32) -> Value {
    let report = &result.report;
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
    let head = json!({"trace": result.trace.to_string_lossy(), "result": result.summary(), "status": result.status.0});
    let tail = json!({
        "loops": loops,
        "seconds": result.time.as_secs_f64(),
        "stopped": result.stopped,
        "stoppedAt": report.working.filter(|_| report.stop.is_some()).map(|(_, last)| last),
        "fault": result.blame.as_ref().map(|blame| blame.culprit),
        "faultReason": result.blame.as_ref().map(|blame| &blame.reason),
        "coverage": result.coverage,
        "layout": result.layout,
        "queues": result.queues,
        "deviceFault": result.device_fault,
        "notes": report.notes,
        "timings": report.timings.values().map(timing).collect::<Value>(),
    });
    [json!(report.start), json!(report.counts), tail].into_iter().fold(head, merged)
}
