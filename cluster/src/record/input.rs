//! The input of a command: its operation, its mode and the limits that the program declares.

use super::{Operation, Problem};
use crate::vk::host::{BottomLevelLimits, InputInfo, MoveLimits, TriangleLimits};
use crate::vk::layout::Struct;
use crate::vk::{Mode, ObjectKind, VertexFormat};

/// An enum value that revision 4 of the extension does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} is {value}, which revision 4 of the extension does not define")]
pub struct UnknownValue {
    pub field: &'static str,
    pub value: u32,
}

/// What `opInput` points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Limits {
    Triangles(TriangleLimits),
    BottomLevel(BottomLevelLimits),
    /// A copy has only the kind of object.
    Move(MoveLimits),
    None,
}

impl Limits {
    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Triangles(limits) => limits.to_bytes(),
            Self::BottomLevel(limits) => limits.to_bytes(),
            Self::Move(limits) => limits.to_bytes(),
            Self::None => Vec::new(),
        }
    }

    /// The kind of object that a move or copy handles.
    pub(crate) fn moved_kind(&self) -> Option<ObjectKind> {
        let Self::Move(limits) = self else { return None };
        ObjectKind::from_number(limits.object_type)
    }
}

/// `VkClusterAccelerationStructureInputInfoNV` and what it points at, or the like for a command of the scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Input {
    pub operation: Operation,
    pub mode: Mode,
    pub max_count: u32,
    pub flags: u32,
    pub limits: Limits,
}

impl Input {
    /// For a command of the scene other than a copy.
    pub fn of_scene(operation: Operation) -> Self {
        Self { operation, mode: Mode::Explicit, max_count: 0, flags: 0, limits: Limits::None }
    }

    pub fn of_copy(kind: ObjectKind) -> Self {
        let limits = Limits::Move(MoveLimits { object_type: kind as u32, ..MoveLimits::default() });
        Self { limits, ..Self::of_scene(Operation::Copy) }
    }

    pub fn info(&self) -> InputInfo {
        InputInfo {
            max_count: self.max_count,
            flags: self.flags,
            operation: self.operation as u32,
            mode: self.mode as u32,
        }
    }

    pub fn vertex_format(&self) -> Result<VertexFormat, Problem> {
        let raw = match self.limits {
            Limits::Triangles(limits) => limits.vertex_format,
            Limits::BottomLevel(_) | Limits::Move(_) | Limits::None => 0,
        };
        VertexFormat::from_vulkan(raw).ok_or(Problem::VertexFormat(raw))
    }
}
