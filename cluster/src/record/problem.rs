//! Why a record does not describe an object.

use crate::identities::Address;
use crate::vk::ObjectKind;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error("{field} is null")]
    Null { field: &'static str },
    #[error("element {element} of {field}, at {address}, is outside every live buffer")]
    Unreadable { field: &'static str, element: u32, address: Address },
    #[error("{field} is {value}, which is not 1, 2 or 4 (8, 16 or 32 bits)")]
    IndexType { field: &'static str, value: u32 },
    #[error("indexType is {0}, which is no type of index")]
    UnknownIndexType(u32),
    #[error("an index is {index}, and only {count} vertices were declared")]
    IndexTooHigh { index: u32, count: u32 },
    #[error("{part} {index}: {problem}")]
    Within { part: &'static str, index: usize, problem: Box<Problem> },
    #[error("vertexFormat is {0}, which is no format for positions")]
    VertexFormat(u32),
    #[error("no {expected} is at {address}: none was put there, or it was overwritten or freed")]
    NoObject { expected: ObjectKind, address: Address },
    #[error("a {found} is at {address}, not a {expected}")]
    WrongKind { expected: ObjectKind, found: ObjectKind, address: Address },
    #[error("the {expected} at {address} comes from a record that is itself invalid")]
    InvalidObject { expected: ObjectKind, address: Address },
    #[error("a gap in the trace hides which {expected} is at {address}")]
    HiddenByGap { expected: ObjectKind, address: Address },
    #[error("the vertices were not captured: the capture layer had lost track of the template")]
    VerticesNotCaptured,
}

impl Problem {
    /// Whether the trace lacks something, as opposed to the program having made a mistake.
    pub fn is_gap(&self) -> bool {
        match self {
            Self::Within { problem, .. } => problem.is_gap(),
            _ => matches!(self, Self::HiddenByGap { .. } | Self::VerticesNotCaptured),
        }
    }

    pub(crate) fn within(self, part: &'static str, index: usize) -> Self {
        Self::Within { part, index, problem: Box::new(self) }
    }
}
