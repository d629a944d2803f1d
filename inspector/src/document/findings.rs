//! Findings, tied to the records that they are about.

use std::sync::Arc;

use cluster::check::{Finding, Severity};

use crate::navigation::{Action, RecordRef, Tab};

pub struct RecordFinding {
    /// Absent for the host's parameters.
    pub position: Option<usize>,
    pub finding: Finding,
}

impl RecordFinding {
    pub fn action(&self, item: usize) -> Action {
        let tab = if self.position.is_some() { Tab::Record } else { Tab::Parameters };
        Action::Show(RecordRef { item, position: self.position.unwrap_or(0) }, tab)
    }
}

pub fn worst_severity<'a>(found: impl IntoIterator<Item = &'a RecordFinding>) -> Option<Severity> {
    found.into_iter().map(|it| it.finding.severity).min()
}

/// The findings of one rule and severity.
pub struct FindingGroup {
    pub first: Finding,
    pub link: Option<Action>,
    pub count: u64,
}

/// The findings of one command.
pub struct CommandFindings {
    pub worst: Severity,
    /// In the order of the records.
    pub all: Arc<[RecordFinding]>,
}
