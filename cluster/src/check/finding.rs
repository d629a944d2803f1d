//! One broken rule at one place.

use std::fmt::Display;

use super::{Rule, Severity};
use crate::trace::Place;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub rule: Rule,
    pub severity: Severity,
    /// Absent for a size query or a pipeline, which are no commands.
    pub place: Option<Place>,
    /// A member's name as its table has it, or the outer part of one.
    pub field: &'static str,
    /// What was looked at, where that is not simply the field.
    pub subject: Option<String>,
    pub found: String,
    pub allowed: String,
    /// What happened earlier that explains it.
    pub history: Option<String>,
}

impl Finding {
    pub(super) fn new(
        rule: Rule,
        field: &'static str,
        found: impl Display,
        allowed: impl Display,
    ) -> Self {
        Self {
            rule,
            severity: rule.severity(),
            place: None,
            field,
            subject: None,
            found: found.to_string(),
            allowed: allowed.to_string(),
            history: None,
        }
    }

    pub(super) fn feature_is_off(rule: Rule) -> Self {
        Self::new(
            rule,
            "clusterAccelerationStructure",
            "off",
            "turned on when the device is created",
        )
    }

    pub(super) fn about(&mut self, subject: impl Display) -> &mut Self {
        self.subject = Some(subject.to_string());
        self
    }

    pub(super) fn with_history(&mut self, history: Option<String>) -> &mut Self {
        self.history = history;
        self
    }

    pub(super) fn warning_if(&mut self, is_only_a_warning: bool) -> &mut Self {
        if is_only_a_warning {
            self.severity = self.severity.max(Severity::Warning);
        }
        self
    }

    /// What was found and what is allowed, as a sentence.
    pub fn statement(&self) -> String {
        let verb = if self.severity == Severity::Error { "has to" } else { "should" };
        let subject = self.subject.as_deref().unwrap_or(self.field);
        format!("{subject} is {}; it {verb} be {}", self.found, self.allowed)
    }

    /// The statement with its history.
    pub fn message(&self) -> String {
        match &self.history {
            Some(history) => format!("{} ({history})", self.statement()),
            None => self.statement(),
        }
    }

    /// Whether it is about this member of a table.
    pub fn concerns(&self, member: &str) -> bool {
        let rest = member.strip_prefix(self.field);
        rest.is_some_and(|rest| ["", ".deviceAddress", ".startAddress"].contains(&rest))
    }
}
