//! `VK_NV_cluster_acceleration_structure` as plain data. This crate needs no GPU, does no I/O and has
//! no `unsafe`. Every part of clastrace that reads a trace is built on it.
//!
//! A trace is a sequence of [`Event`]s. The main one is the [`Command`]: one execution of a build, with its
//! [`Record`]s and the data that they pointed at. Records name other objects by device address. A [`History`]
//! follows the commands in order, and so knows which object an address meant at that moment.
//!
//! | To | Use |
//! |---|---|
//! | Read a record's members | [`Record::info`], with a struct from [`records`] |
//! | Show any struct field by field | [`Operation::record_layout`], and [`layout`] |
//! | Get triangles, or the objects that a record names | [`History::decode`], or [`model`] for a whole scene |
//! | Find mistakes | [`check::Checker`] |
//! | Measure the live objects and their memory | [`stats::Collector`] |
//! | Compare two traces | [`diff::Comparison`] |
//! | Keep some commands, and carry in what they need | [`Excerpt`] |
//! | Print JSON | [`json`] |
//!
//! # Example
//!
//! This makes a command that builds one CLAS of one triangle, decodes it, and looks the CLAS up by its
//! address. Usually the commands come from a file, through the `clastrace-traces` crate.
//!
//! ```
//! # extern crate clastrace_cluster as cluster;
//! use cluster::host::TriangleLimits;
//! use cluster::layout::Struct;
//! use cluster::records::TriangleInfo;
//! use cluster::*;
//!
//! let record = TriangleInfo {
//!     cluster_id: ClusterId(7),
//!     triangle_count: 1,
//!     vertex_count: 3,
//!     index_type: 1, // 8 bits
//!     index_buffer: Address(0x1000),
//!     vertex_buffer: Address(0x2000),
//!     ..TriangleInfo::default()
//! };
//! let triangle = [[0.0_f32, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
//! let vertices: Vec<u8> = triangle.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect();
//! let mut arrays = Arrays::<&[u8]>::default();
//! arrays[Source::Indices] = &[0, 1, 2];
//! arrays[Source::Vertices] = &vertices;
//! let mut batch = Batch::default();
//! batch.push(&record.to_bytes(), arrays);
//!
//! let limits = TriangleLimits { vertex_format: 106, ..Default::default() }; // R32G32B32_SFLOAT
//! let input = Input {
//!     operation: Operation::BuildCluster,
//!     mode: Mode::Explicit,
//!     max_count: 1,
//!     flags: 0,
//!     limits: Limits::Triangles(limits),
//! };
//! let command = Command {
//!     header: CommandHeader {
//!         index: CommandIndex(0),
//!         device: DeviceId(0),
//!         frame: Frame(1),
//!         parameters: Parameters { input, info: Default::default() },
//!         resolved: ResolvedAddresses::default(),
//!         stored_count: None,
//!         count: 1,
//!         outcome: Outcome::Finished,
//!         carried: false,
//!         labels: Vec::new(),
//!     },
//!     batch,
//!     addresses: vec![Address(0x8000)],
//!     sizes: Vec::new(),
//!     unknown_templates: Vec::new(),
//!     kept: Vec::new(),
//! };
//!
//! // Decode a command first, and then apply it: records read before their command writes.
//! let mut history = History::<()>::default();
//! let Decoded::Cluster(clas) = history.decode(&command, 0)? else { panic!("not a CLAS") };
//! assert_eq!(clas.id, ClusterId(7));
//! assert_eq!(clas.triangles().collect::<Vec<_>>(), [triangle]);
//!
//! history.apply(&command, |_, _| ());
//! let object = history.resolve(DeviceId(0), Address(0x8000), ObjectKind::Cluster)?;
//! assert_eq!(object.id, command.object_id(0));
//! # Ok::<(), Problem>(())
//! ```

#![forbid(unsafe_code)]

// Each group of modules uses only the groups before it.
mod text;

mod identities;

mod vk;

mod record;

mod operations;
pub mod partitioned;

mod decode;
mod trace;

mod objects;

pub mod stats;

pub mod check;
pub mod diff;
mod edit;
pub mod json;
pub mod scene;

pub use decode::{Cluster, Geometry, Template, truncated};
pub use edit::Excerpt;
pub use identities::{
    Address, AddressRange, BufferId, ClusterId, CommandIndex, DeviceId, Frame, Frames, Numbers,
    ObjectId, PipelineId, RecordIndex,
};
pub use objects::{Buffers, Decoded, DeviceState, Ending, History, Object, Resolved, model};
pub use record::{
    Arrays, Input, Limits, Operation, Problem, Record, Selection, Source, Strided, UnknownValue,
};
pub use text::{byte_size, counted, decode_text, hex, parse_number, printable};
pub use trace::context::{self, CommandContext};
pub use trace::{
    AddressField, Batch, Buffer, Column, Command, CommandHeader, Device, Event, Gap, GapReason,
    Outcome, Parameters, Pipeline, ResolvedAddresses, SizeQuery,
};
pub use vk::{Mode, ObjectKind, Position, VertexFormat, host, layout, names, records};

#[doc(hidden)]
pub use objects::DeviceState as Backdrop;

/// The extension's name.
pub const EXTENSION: &std::ffi::CStr = c"VK_NV_cluster_acceleration_structure";

/// The revision of the extension that the tables describe.
pub const REVISION: u32 = 4;
