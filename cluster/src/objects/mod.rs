//! Which object and which buffer is at which address, as a trace goes on.

mod address_map;
mod address_table;
mod buffers;
mod decoding;
mod device_state;
mod history;
mod linked_record;
pub mod model;
pub(crate) mod placeholders;
mod resolved;

pub use address_map::{Ending, Object};
pub use buffers::Buffers;
pub use decoding::Decoded;
pub use device_state::DeviceState;
pub(crate) use device_state::REMEMBERED_QUERIES;
pub use history::History;
pub use resolved::Resolved;
