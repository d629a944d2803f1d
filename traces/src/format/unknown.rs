//! What a later release has put in a file, and this one reads past.

use std::collections::BTreeSet;
use std::fmt;

/// A file cannot make a reader remember, or print, more than this many parts.
const MAX_PARTS: usize = 256;
const MAX_NAME_CHARACTERS: usize = 64;

/// A part of a trace that this release does not know. Names come from the file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum UnknownPart {
    /// Events of this kind are skipped.
    EventKind { number: u32, name: String },
    /// Blocks of this kind are skipped.
    BlockKind { number: u8, name: String },
    /// Members at the end of this struct are skipped.
    Members { of: &'static str },
    /// Columns after the known ones are skipped.
    Columns,
    /// Commands of this operation are read as gaps, and its size queries are skipped.
    Operation { number: u32, name: String },
    /// As for an operation, with this value of `opMode` or of a move's or copy's `type`.
    Value { of: &'static str, number: u32 },
    /// A gap for this reason is still a gap.
    GapReason { number: u32, name: String },
}

impl UnknownPart {
    /// What to tell a user about a trace that has this part.
    pub fn warning(&self) -> String {
        let treatment = match self {
            Self::EventKind { .. }
            | Self::BlockKind { .. }
            | Self::Members { .. }
            | Self::Columns => "that is skipped, and left out of any file made from this trace",
            Self::Operation { .. } | Self::Value { .. } => {
                "such commands become gaps, also in any file made from this trace"
            }
            Self::GapReason { .. } => "only its name is kept",
        };
        format!("the trace has {self}, which only a newer clastrace knows; {treatment}")
    }
}

impl fmt::Display for UnknownPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::EventKind { number, name } => write!(f, "event kind {number}").map(|()| name),
            Self::BlockKind { number, name } => write!(f, "block kind {number}").map(|()| name),
            Self::Operation { number, name } => write!(f, "operation {number:#x}").map(|()| name),
            Self::GapReason { number, name } => write!(f, "gap reason {number}").map(|()| name),
            Self::Members { of } => return write!(f, "a further member of `{of}`"),
            Self::Columns => return f.write_str("a further column of record data"),
            Self::Value { of, number } => return write!(f, "`{of}` {number:#x}"),
        }?;
        if name.is_empty() { Ok(()) } else { write!(f, " \"{}\"", cluster::printable(name)) }
    }
}

/// The start of a name from a file, which may be of any length.
pub fn shortened(name: &str) -> String {
    name.chars().take(MAX_NAME_CHARACTERS).collect()
}

/// Has each part once.
#[derive(Clone, Default)]
pub struct UnknownParts(BTreeSet<UnknownPart>);

impl UnknownParts {
    pub fn note(&mut self, part: UnknownPart) {
        if self.0.len() < MAX_PARTS {
            self.0.insert(part);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &UnknownPart> {
        self.0.iter()
    }
}
