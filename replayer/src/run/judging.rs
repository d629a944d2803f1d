//! Reports what the checker finds, and what it means for the blame.

use std::collections::HashSet;

use cluster::check::Finding;
use cluster::{Command, Decoded, Problem};

use crate::report::{Culprit, Note, Place, Reporter, Severity, Suspicion};
use crate::verdict::{Standing, Verdict};

fn message(finding: &Finding) -> String {
    format!("{} [{}]", finding.message(), finding.rule.short_id())
}

/// For the findings of a size query or a pipeline.
pub fn note_errors_between_commands(findings: &[Finding], reporter: &mut Reporter<'_>) {
    for finding in findings.iter().filter(|it| Standing::of(it) == Standing::Rejected) {
        reporter.note_at_latest(Severity::Error, message(finding));
    }
}

/// Notes each error of a command, and each record that cannot be decoded for another reason.
pub fn judge(
    command: &Command,
    findings: &[Finding],
    decoded: &[Result<Decoded, Problem>],
    reporter: &mut Reporter<'_>,
) -> Verdict {
    let verdict = Verdict::new(command, findings);
    let mut explained = HashSet::new();
    for finding in findings.iter().filter(|it| Standing::of(it) == Standing::Rejected) {
        let position = finding.place.and_then(|place| command.position_of(place.record?));
        let problem = position.and_then(|position| {
            decoded[position].as_ref().err().filter(|it| !it.is_gap() && explained.insert(position))
        });
        let text = match problem {
            Some(problem) => format!("{problem}. By the rules, {}", message(finding)),
            None => message(finding),
        };
        reporter.note(Note::about(Severity::Error, command, position, text));
    }
    for (position, decoded) in decoded.iter().enumerate() {
        if let Err(problem) = decoded
            && !explained.contains(&position)
        {
            reporter.note(Note::about(Severity::Omission, command, Some(position), problem));
        }
    }

    let gravest = findings.iter().rev().max_by_key(|it| Standing::of(it));
    let suspicion = |culprit, what, finding: &Finding| Suspicion {
        place: Some(Place::of(&command.header)),
        culprit,
        reason: format!(
            "check gives {what} {} for command {}",
            finding.rule.short_id(),
            command.header.index
        ),
        affects_valid_records: verdict.parameters != Standing::Accepted
            || verdict.records.contains(&Standing::Doubted),
    };
    match gravest.map(|it| (Standing::of(it), it)) {
        Some((Standing::Rejected, it)) => {
            reporter.suspect(suspicion(Culprit::Program, "the error", it))
        }
        Some((Standing::Doubted, it)) => {
            reporter.suspect(suspicion(Culprit::Unknown, "the warning", it))
        }
        Some((Standing::Accepted, _)) | None => {}
    }
    verdict
}
