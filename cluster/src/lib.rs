//! `VK_NV_cluster_acceleration_structure` as plain data: the layout of every struct, the decoding
//! of what records point at, and the history of the objects they make.

#![forbid(unsafe_code)]

mod address;
mod arrays;
mod backdrop;
mod batch;
mod buffers;
pub mod check;
mod command;
pub mod diff;
mod event;
mod excerpt;
mod geometry;
mod history;
pub mod host;
mod identity;
pub mod json;
pub mod layout;
pub mod model;
pub mod names;
mod operation;
mod parameters;
mod problem;
pub mod records;
mod resolved;
pub mod scene;
mod shrink;
mod text;
mod vertex_format;

pub use address::{Address, AddressRange};
pub use arrays::{Arrays, Selection, Source, Strided};
pub use backdrop::Backdrop;
pub use batch::{Batch, Column, Record};
pub use buffers::Buffers;
pub use command::{Command, CommandHeader, Outcome, ResolvedAddresses};
pub use event::{Buffer, Device, Event, Gap, GapReason, Pipeline, SizeQuery};
pub use excerpt::Excerpt;
pub use geometry::{Cluster, Geometry, Position, Template, truncated};
pub use history::{Decoded, Ending, History, Object};
pub use identity::{
    BufferId, ClusterId, CommandIndex, DeviceId, Frame, Frames, Numbers, ObjectId, PipelineId,
    RecordIndex,
};
pub use operation::{Mode, ObjectKind, Operation};
pub use parameters::{AddressField, Input, Limits, Parameters, UnknownValue};
pub use problem::Problem;
pub use resolved::Resolved;
pub use text::{byte_size, counted, decode_text, hex, parse_number, printable};
pub use vertex_format::VertexFormat;

/// The extension's name.
pub const EXTENSION: &std::ffi::CStr = c"VK_NV_cluster_acceleration_structure";

/// The revision of the extension that the tables describe.
pub const REVISION: u32 = 4;
