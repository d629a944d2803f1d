//! `VK_NV_partitioned_acceleration_structure`: the state of every instance of a partitioned TLAS, and
//! how a build changes it.
//!
//! Start an [`Edit`] from the source's [`State`], or from the default one. Give it each operation with
//! its records, and [`finish`](Edit::finish) it to get the destination's.

mod edit;
mod mistake;
mod operation;
mod state;
#[cfg(test)]
mod tests;

pub use edit::{Edit, Input};
pub use mistake::{Mistake, RecordMistake};
pub use operation::{Operation, OperationKind};
pub use state::{Bounds, Instance, InstanceIndex, Partition, State};

pub use crate::vk::partitioned_structs as structs;

/// The extension's name.
pub const EXTENSION: &std::ffi::CStr = c"VK_NV_partitioned_acceleration_structure";

/// The revision of the extension that the tables describe.
pub const REVISION: u32 = 1;
