//! The types of format version 1, as bincode reads them.
//!
//! They are frozen: bincode has no field tags, so any change here would misread old files. Vulkan's
//! structs are kept as their bytes in C's 64-bit layout, with null pointers.

use bincode::Decode;

use crate::format::limits;

#[derive(Decode)]
pub enum Event {
    Device(Device),
    SizeQuery(SizeQuery),
    Buffer {
        device: u32,
        id: u64,
        address: u64,
        size: u64,
        usage: u64,
        sparse: bool,
        backed: Vec<(u64, u64)>,
        name: String,
    },
    Released {
        device: u32,
        address: u64,
        size: u64,
    },
    BufferDestroyed {
        device: u32,
        id: u64,
    },
    Command(Box<Command>),
    Gap(Gap),
    DeviceLost {
        device: u32,
        fault: Option<String>,
    },
    Pipeline {
        device: u32,
        id: u64,
        allows_clusters: Option<bool>,
        is_library: bool,
        libraries: Vec<u64>,
    },
}

#[derive(Decode)]
pub struct Device {
    pub id: u32,
    pub application: String,
    pub engine: String,
    pub name: String,
    pub vendor_id: u32,
    pub device_id: u32,
    pub api_version: u32,
    pub driver_version: u32,
    pub driver_name: String,
    pub driver_info: String,
    pub extension_revision: u32,
    pub properties: Vec<u8>,
    pub has_feature: bool,
    pub vertex_formats: Vec<u32>,
    pub uncaptured_extensions: Vec<String>,
}

#[derive(Decode)]
pub struct Input {
    pub info: Vec<u8>,
    pub limits: Vec<u8>,
}

#[derive(Decode)]
pub struct SizeQuery {
    pub device: u32,
    pub input: Input,
    pub sizes: Vec<u8>,
}

#[derive(Decode)]
pub struct Command {
    pub header: CommandHeader,
    pub records: u32,
    /// The records and the data behind them, before compression.
    pub input_bytes: u64,
    /// The start and size of a range that holds all of its objects.
    pub written: (u64, u64),
    /// Whether there is a size for each address.
    pub has_sizes: bool,
    pub body: BodyPlace,
}

#[derive(Decode)]
pub struct CommandHeader {
    pub index: u64,
    pub device: u32,
    pub frame: u64,
    pub input: Input,
    pub info: Vec<u8>,
    pub resolved: [Option<u64>; 6],
    pub stored_count: Option<u32>,
    pub count: u32,
    pub in_flight: bool,
    pub carried: bool,
    pub labels: Vec<String>,
}

#[derive(Decode)]
pub enum BodyPlace {
    Inline(Body),
    /// The file offset of a body block.
    Block(u64),
}

#[derive(Decode)]
pub struct Body {
    pub records: u32,
    /// The offset of the body before it in its series.
    pub previous: Option<u64>,
    /// It can be read without that one.
    pub is_key: bool,
    /// The addresses are in the order of the series, like the records, and not in the command's.
    pub addresses_follow_records: bool,
    pub arrays: Vec<Array>,
}

#[derive(Decode)]
pub struct Array {
    pub size: u32,
    pub predictor: Predictor,
    pub data: Blob,
}

#[derive(Decode)]
pub enum Predictor {
    /// The data is the array.
    Plain,
    /// There is no data: the array is as it was in the previous command.
    Same,
    /// Each word is predicted by the one this many before it, or by 0 if this is 0.
    Lag(u8),
    /// Each word is predicted from its values in this many commands before: 1, 2 or 3.
    Past(u8),
}

#[derive(Decode)]
pub enum Blob {
    Inline(Vec<u8>),
    /// The file offset of a data block for each chunk.
    Blocks(Vec<u64>),
}

#[derive(Decode)]
pub struct Gap {
    pub device: u32,
    pub frame: u64,
    pub command: u64,
    pub input: Option<Input>,
    pub reason: GapReason,
}

#[derive(Decode)]
pub enum GapReason {
    BufferFull { needed_bytes: u64 },
    NotCopied,
    Unsupported(String),
    Damaged { offset: u64 },
}

/// What scanning the whole file would find.
#[derive(Decode)]
pub struct Index {
    pub event_blocks: Vec<u64>,
    /// Runs of frames that have a command, as first and last.
    pub frames: Vec<(u64, u64)>,
    /// By operation: commands, records and input bytes, without carried commands.
    pub operations: [(u64, u64, u64); 12],
    pub carried_records: u64,
    pub size_queries: u64,
    pub pipelines: u64,
    pub gaps: u64,
    /// The devices, device losses and commands in flight, and the first size queries, pipelines and gaps.
    pub notable: Vec<Event>,
}

/// Decodes one value from the front of `bytes` and moves past it.
pub fn decode<T: Decode<()>>(bytes: &mut &[u8]) -> Option<T> {
    let config = bincode::config::standard().with_limit::<{ limits::DECODED_BYTES }>();
    let (value, size) = bincode::decode_from_slice(bytes, config).ok()?;
    *bytes = &bytes[size..];
    Some(value)
}
