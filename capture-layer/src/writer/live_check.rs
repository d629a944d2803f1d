//! Checks the commands while the program runs, before the flight recorder can drop them.

use std::collections::HashMap;
use std::sync::Arc;

use cluster::check::{Checker, Finding, Rule, Severity};
use cluster::{Event, counted, printable};

use super::replies::Replies;
use crate::copy::VecPool;
use crate::protocol::LiveFinding;
use crate::recorder::HeldCommand;

pub struct LiveCheck {
    checker: Checker,
    /// How many findings of each group there have been. Only the first is told.
    counts: HashMap<(Rule, Severity, &'static str), u64>,
    replies: Arc<Replies>,
    pool: VecPool<u8>,
}

impl LiveCheck {
    pub fn new(replies: Arc<Replies>) -> Self {
        Self {
            checker: Checker::default(),
            counts: HashMap::new(),
            replies,
            pool: VecPool::default(),
        }
    }

    /// Takes any event but a command. Like the next, it says whether there is a new kind of error.
    pub fn observe(&mut self, event: &Event) -> bool {
        let findings = self.checker.observe(event);
        self.report(findings)
    }

    pub fn observe_command(&mut self, command: &HeldCommand) -> bool {
        let decoded = command.decode(None, &mut self.pool);
        let event = decoded.map_or_else(|gap| Event::Gap(*gap), Event::Command);
        let findings = self.checker.observe_in_context(&event, command.context());
        self.pool.put_arrays_of(event);
        self.report(findings)
    }

    fn report(&mut self, findings: Vec<Finding>) -> bool {
        let mut has_new_error = false;
        for finding in findings {
            let count = self.counts.entry((finding.rule, finding.severity, finding.field));
            let count = count.or_default();
            *count += 1;
            if *count == 1 {
                has_new_error |= finding.severity == Severity::Error;
                self.replies.report(describe(&finding));
            }
        }
        has_new_error
    }

    /// Tells what can only be said of the whole run, and the totals.
    pub fn finish(mut self) {
        let findings = std::mem::take(&mut self.checker).finish();
        self.report(findings);
        let total = |wanted: Severity| -> u64 {
            let groups = self.counts.iter().filter(|((_, severity, _), _)| *severity == wanted);
            groups.map(|(_, count)| count).sum()
        };
        let errors = counted(total(Severity::Error), "error");
        let warnings = counted(total(Severity::Warning), "warning");
        let has_repeats = self.counts.values().any(|&count| count > 1);
        let repeats = if has_repeats { "; only the first of each kind was shown" } else { "" };
        self.replies.tell(format!("the check found {errors} and {warnings}{repeats}"));
    }
}

fn describe(finding: &Finding) -> LiveFinding {
    let place = finding.place.map_or(String::new(), |place| format!("{place}: "));
    let severity = finding.severity.name();
    LiveFinding {
        severity: finding.severity,
        rule: finding.rule.id().to_owned(),
        text: printable(&format!("{severity}[{}]: {place}{}", finding.rule, finding.message())),
    }
}
