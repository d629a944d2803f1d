//! The facts that every operation has to state. None has a default, so none can be forgotten.

use std::sync::Arc;

use super::mesh_input::MeshInput;
use crate::identities::Address;
use crate::record::{EditedRecord, Operation, Problem, Record, Source, Strided};
use crate::vk::ObjectKind;
use crate::vk::layout::{Field, Layout};

pub(crate) struct Definition {
    /// In JSON, and in what the verbs print.
    pub name: &'static str,
    /// A short form, for tables.
    pub title: &'static str,
    pub code: Code,
    pub record: &'static Layout,
    pub limits: LimitsStruct,
    /// The host structs of each geometry, or of each kind of micromap, in [`Source::Structs`].
    pub parts: &'static [&'static Layout],
    pub content: Content,
    /// The one object that each record works on, if there is one.
    pub source: Option<SourceObject>,
    pub array: FindArray,
    /// Gives a record new addresses for the objects that it names, one for each of [`Record::named_objects`].
    pub set_named_objects: fn(&mut EditedRecord<'_>, &[Address]),
    /// `diff` pairs a command with those of this operation.
    pub compared_as: Operation,
    /// Whether `diff` compares this member of the record.
    pub is_compared: fn(&Field) -> bool,
}

/// An operation's number in a trace. A number that has been released never changes.
#[derive(Clone, Copy)]
pub(crate) enum Code {
    /// Its `opType`.
    Vulkan(u32),
    /// Counted from [`FIRST_OWN_CODE`](crate::vk::FIRST_OWN_CODE).
    Own(u32),
}

/// Which struct `opInput` points at.
#[derive(Clone, Copy)]
pub(crate) enum LimitsStruct {
    Triangles,
    BottomLevel,
    /// With the kinds of object that its `type` may name.
    Move(&'static [ObjectKind]),
    None,
}

/// What a record describes. Decoding, JSON, models and shrinking go by this, so operations that build
/// the same thing in different ways share that code.
#[derive(Clone, Copy)]
pub(crate) enum Content {
    /// A CLAS, from indices and positions.
    Cluster,
    /// A template, from indices.
    Template,
    /// A CLAS, from a template and positions.
    Instantiation,
    /// A BLAS, from the addresses of CLAS.
    ClusterReferences,
    /// An ordinary BLAS. The function reads one geometry from its [`Definition::parts`].
    Meshes(fn(&[&[u8]]) -> MeshInput),
    /// A TLAS.
    Instances,
    Micromaps,
    /// Its source again, in another place.
    Duplicate,
    /// No object.
    Nothing,
}

pub(crate) struct SourceObject {
    /// The member of the record that holds the object's address.
    pub member: &'static str,
    pub read: fn(&Record<'_>) -> Option<(Address, ObjectKind)>,
}

/// Says where the build reads one array of a record. The last argument is the vertex indices of the
/// record's template, if it has one and that is known.
pub(crate) type FindArray =
    fn(&Record<'_>, Source, Option<&Arc<[u32]>>) -> Result<Option<Strided>, Problem>;

/// For records that point at no array, or whose data is in [`Source::Contents`].
pub(super) const NO_ARRAYS: FindArray = |_, _, _| Ok(None);

pub(super) fn names_no_objects(_: &mut EditedRecord<'_>, _: &[Address]) {}

pub(super) fn every_member(_: &Field) -> bool {
    true
}

/// Builds of the scene are compared by what they build, not by how their inputs were laid out.
pub(super) fn only_flags(field: &Field) -> bool {
    field.name == "flags"
}
