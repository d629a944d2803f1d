//! Where something is in a trace.

use std::fmt::{self, Display};

use super::Command;
use crate::identities::{CommandIndex, Frame, RecordIndex};
use crate::record::Operation;

/// A command, or one of its records.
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
