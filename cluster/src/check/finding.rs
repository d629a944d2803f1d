//! One broken rule at one place.

use std::fmt::{self, Display};

use super::Rule;
use crate::{Command, CommandIndex, Frame, Operation, RecordIndex};

/// The gravest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Error,
    /// Shipping code does it and drivers accept it, or the trace cannot be sure.
    Warning,
    Advice,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Advice => "advice",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub frame: Frame,
    pub command: CommandIndex,
    pub operation: Operation,
    /// Absent when the fault is in the host's parameters.
    pub record: Option<RecordIndex>,
}

impl Place {
    pub fn of(command: &Command, position: Option<usize>) -> Self {
        let header = &command.header;
        Self {
            frame: header.frame,
            command: header.index,
            operation: header.parameters.input.operation,
            record: position.map(|position| command.record_index(position)),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}, command {} ({})", self.frame, self.command, self.operation)?;
        self.record.map_or(Ok(()), |record| write!(f, ", record {record}"))
    }
}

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

    pub(super) fn about(&mut self, subject: impl Display) -> &mut Self {
        self.subject = Some(subject.to_string());
        self
    }

    pub(super) fn after(&mut self, history: Option<String>) -> &mut Self {
        self.history = history;
        self
    }

    pub(super) fn warning_if(&mut self, is_mild: bool) -> &mut Self {
        if is_mild {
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
