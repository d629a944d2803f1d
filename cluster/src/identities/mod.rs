//! The types that name things: device addresses, and the numbers of frames, commands and records.

mod address;
mod numbers;

pub use address::{Address, AddressRange};
pub use numbers::{
    BatchNumber, BufferId, ClusterId, CommandIndex, DeviceId, EventHandle, Frame, Frames, Numbers,
    ObjectId, PipelineId, QueueId, QueuePosition, RecordIndex,
};
