//! What the definitions say about a command's input.

use super::definition::{Content, LimitsStruct};
use crate::record::{Input, Limits, Operation, UnknownValue};
use crate::vk::host::{BottomLevelLimits, InputInfo, MoveLimits, TriangleLimits};
use crate::vk::layout::{Layout, Struct};
use crate::vk::{Mode, ObjectKind};

impl Input {
    /// A program's input. `limits` is asked for the bytes behind `opInput`, in the layout that the
    /// operation calls for.
    pub fn new(
        info: InputInfo,
        limits: impl FnOnce(&'static Layout) -> Vec<u8>,
    ) -> Result<Self, UnknownValue> {
        if !Operation::from_number(info.operation).is_some_and(Operation::is_of_clusters) {
            return Err(UnknownValue { field: "opType", value: info.operation });
        }
        Self::of_any_operation(info, limits)
    }

    /// As [`new`](Self::new), for the commands of the scene too. It undoes [`info`](Self::info).
    pub fn of_any_operation(
        info: InputInfo,
        limits: impl FnOnce(&'static Layout) -> Vec<u8>,
    ) -> Result<Self, UnknownValue> {
        let unknown = |field, value| UnknownValue { field, value };
        let operation =
            Operation::from_number(info.operation).ok_or(unknown("opType", info.operation))?;
        let mode = Mode::from_number(info.mode).ok_or(unknown("opMode", info.mode))?;
        let bytes = limits(operation.limits_layout());
        let limits = match operation.definition().limits {
            LimitsStruct::Triangles => Limits::Triangles(TriangleLimits::read(&bytes)),
            LimitsStruct::BottomLevel => Limits::BottomLevel(BottomLevelLimits::read(&bytes)),
            LimitsStruct::Move(kinds) => {
                let limits = MoveLimits::read(&bytes);
                let kind = ObjectKind::from_number(limits.object_type);
                if !kind.is_some_and(|kind| kinds.contains(&kind)) {
                    return Err(unknown("type", limits.object_type));
                }
                Limits::Move(limits)
            }
            LimitsStruct::None => Limits::None,
        };
        Ok(Self { operation, mode, max_count: info.max_count, flags: info.flags, limits })
    }

    /// Both host structs with their tables, for showing field by field.
    pub fn structs(&self) -> [(&'static Layout, Vec<u8>); 2] {
        [
            (InputInfo::LAYOUT, self.info().to_bytes()),
            (self.operation.limits_layout(), self.limits.to_bytes()),
        ]
    }

    #[inline]
    pub(crate) fn content(&self) -> Content {
        self.operation.definition().content
    }

    /// The kind of object that the operation builds, moves or sizes.
    pub fn object_kind(&self) -> Option<ObjectKind> {
        match self.content() {
            Content::Cluster | Content::Instantiation => Some(ObjectKind::Cluster),
            Content::Template => Some(ObjectKind::Template),
            Content::ClusterReferences | Content::Meshes(_) => Some(ObjectKind::BottomLevel),
            Content::Instances => Some(ObjectKind::TopLevel),
            Content::Micromaps => Some(ObjectKind::Micromaps),
            Content::Duplicate => self.limits.moved_kind(),
            Content::Nothing => None,
        }
    }

    /// The kind of object that its records can name.
    pub fn named_kind(&self) -> Option<ObjectKind> {
        match self.content() {
            Content::Cluster | Content::Template => Some(ObjectKind::Micromaps),
            Content::Instantiation => Some(ObjectKind::Template),
            Content::ClusterReferences => Some(ObjectKind::Cluster),
            Content::Instances => Some(ObjectKind::BottomLevel),
            Content::Duplicate => self.limits.moved_kind(),
            Content::Meshes(_) | Content::Micromaps => None,
            // Of these, only the query for indices has a source.
            Content::Nothing => {
                self.operation.definition().source.as_ref().map(|_| ObjectKind::Template)
            }
        }
    }

    /// The kind of object that the command puts into memory, if any.
    pub fn placed_kind(&self) -> Option<ObjectKind> {
        self.object_kind().filter(|_| self.mode != Mode::ComputeSizes)
    }
}
