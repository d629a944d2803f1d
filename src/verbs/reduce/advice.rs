//! What to try when a trace does not fail in the way that `reduce` was asked to keep.

use std::collections::BTreeSet;

use cluster::check::{Checker, Rule, Severity};
use replayer::{BackendKind, Start};
use traces::Trace;

use super::arguments::Arguments;

/// How many rules are suggested.
const LISTED_RULES: usize = 4;

/// The rules that a trace breaks, gravest first. It stops quietly where the trace cannot be read.
fn broken_rules(trace: &mut Trace) -> Vec<(Severity, Rule)> {
    let mut checker = Checker::default();
    let mut rules = BTreeSet::new();
    trace.rewind();
    while let Ok(Some(event)) = trace.next_whole_event() {
        rules.extend(
            checker
                .observe_in_context(&event, trace.context())
                .iter()
                .map(|it| (it.severity, it.rule)),
        );
    }
    rules.extend(checker.finish().iter().map(|it| (it.severity, it.rule)));
    rules.into_iter().collect()
}

fn finding_flags(rules: &[(Severity, Rule)]) -> String {
    let flags = rules.iter().take(LISTED_RULES).map(|it| format!("--finding {}", it.1.short_id()));
    flags.collect::<Vec<_>>().join(" or ")
}

/// Reads after the trace's name.
pub fn for_missing_finding(trace: &mut Trace) -> String {
    match &broken_rules(trace)[..] {
        [] => {
            "has no such finding, nor any other; without --finding, a failure of its replay is kept"
                .to_owned()
        }
        rules => format!("has no such finding; for one that it has, use {}", finding_flags(rules)),
    }
}

/// Reads after the trace's name. `start` says where the replay ran.
pub fn for_sound_replay(arguments: &Arguments, trace: &mut Trace, start: Option<&Start>) -> String {
    let mut advice = vec!["replays without a fault, so there is nothing to keep".to_owned()];
    let mut errors = broken_rules(trace);
    errors.retain(|(severity, _)| *severity == Severity::Error);
    if !errors.is_empty() {
        advice.push(format!("its input has errors: keep one with {}", finding_flags(&errors)));
    }

    let summary = trace.summary();
    let has_failed = !summary.lost.is_empty() || !summary.in_flight.is_empty();
    let captured_on = summary.devices.first().map(|device| device.name.as_str());
    let is_native = start.is_some_and(|it| it.backend == BackendKind::Native);
    let is_same_gpu = start.is_some_and(|it| it.device.as_deref() == captured_on);
    if !is_native {
        advice.push(
            "this replay did not issue the cluster commands: use --backend native on a GPU that has them, or --emulate"
                .to_owned(),
        );
    } else if has_failed && let Some(name) = captured_on.filter(|_| !is_same_gpu) {
        advice.push(format!("the program failed on {}: reduce it there", cluster::printable(name)));
    } else if has_failed || errors.is_empty() {
        let more = if arguments.flags.loops.get() > 1 { "a higher --loop" } else { "--loop 100" };
        advice.push(format!("for a failure that comes and goes, try {more}"));
    }
    if arguments.flags.options().verify.is_none() && errors.is_empty() && !has_failed {
        advice.push("for a wrong picture, try --verify".to_owned());
    }
    advice.join("; ")
}
