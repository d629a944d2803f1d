//! What a trace is a sequence of.

use std::fmt;

use super::{Command, CommandHeader};
use crate::identities::{
    Address, AddressRange, BufferId, CommandIndex, DeviceId, Frame, PipelineId,
};
use crate::record::Input;
use crate::text::{counted, printable};
use crate::vk::ObjectKind;
use crate::vk::host::{BuildSizes, Properties};

/// `C` is the form that commands take: readers hand out a lighter one until the records are wanted.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Event<C = Command> {
    Device(Device),
    SizeQuery(SizeQuery),
    Pipeline(Pipeline),
    /// A buffer got an address or a new name, or memory was bound to it or taken away.
    Buffer(Buffer),
    /// The memory behind a range is gone, and with it the objects there.
    Released {
        device: DeviceId,
        range: AddressRange,
    },
    BufferDestroyed {
        device: DeviceId,
        buffer: BufferId,
    },
    Command(C),
    Gap(Gap),
    /// `fault` is the driver's own account, where it gives one.
    DeviceLost {
        device: DeviceId,
        fault: Option<String>,
    },
}

impl<C> Event<C> {
    /// Changes the form of the command, if this is one.
    pub fn try_map<D, E>(self, map: impl FnOnce(C) -> Result<D, E>) -> Result<Event<D>, E> {
        Ok(match self {
            Self::Device(device) => Event::Device(device),
            Self::SizeQuery(query) => Event::SizeQuery(query),
            Self::Pipeline(pipeline) => Event::Pipeline(pipeline),
            Self::Buffer(buffer) => Event::Buffer(buffer),
            Self::Released { device, range } => Event::Released { device, range },
            Self::BufferDestroyed { device, buffer } => Event::BufferDestroyed { device, buffer },
            Self::Command(command) => Event::Command(map(command)?),
            Self::Gap(gap) => Event::Gap(gap),
            Self::DeviceLost { device, fault } => Event::DeviceLost { device, fault },
        })
    }
}

impl Event {
    pub fn device(&self) -> DeviceId {
        match self {
            Self::Device(device) => device.id,
            Self::Command(command) => command.header.device,
            Self::SizeQuery(SizeQuery { device, .. })
            | Self::Pipeline(Pipeline { device, .. })
            | Self::Buffer(Buffer { device, .. })
            | Self::Gap(Gap { device, .. })
            | Self::Released { device, .. }
            | Self::BufferDestroyed { device, .. }
            | Self::DeviceLost { device, .. } => *device,
        }
    }
}

/// A device on which the program enabled the extension.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Device {
    pub id: DeviceId,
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
    pub properties: Properties,
    /// Whether the program turned on `clusterAccelerationStructure`.
    pub has_feature: bool,
    /// The `VkFormat`s that the device advertises for positions.
    pub vertex_formats: Vec<u32>,
    /// Extensions that the program enabled, whose builds belong with clusters and are not captured.
    pub uncaptured_extensions: Vec<String>,
}

impl Device {
    /// The driver's name and version, ready to print.
    pub fn driver(&self) -> String {
        let version = self.api_version;
        let major = version >> 22 & 0x7f;
        let minor = version >> 12 & 0x3ff;
        let patch = version & 0xfff;
        printable(&format!(
            "{} {}, Vulkan {major}.{minor}.{patch}",
            self.driver_name, self.driver_info
        ))
    }

    /// A line for each of [`uncaptured_extensions`](Self::uncaptured_extensions).
    pub fn omissions(&self) -> impl Iterator<Item = String> {
        self.uncaptured_extensions.iter().map(|name| {
            format!("device {} enabled {}, whose builds are not captured", self.id, printable(name))
        })
    }
}

/// A call of `vkGetClusterAccelerationStructureBuildSizesNV` and its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct SizeQuery {
    pub device: DeviceId,
    pub input: Input,
    pub sizes: BuildSizes,
}

/// A ray tracing pipeline that the program has created.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Pipeline {
    pub device: DeviceId,
    pub id: PipelineId,
    /// `allowClusterAccelerationStructure`, if that struct was given.
    pub allows_clusters: Option<bool>,
    pub is_library: bool,
    /// Those that it was linked from.
    pub libraries: Vec<PipelineId>,
}

/// A buffer with a device address.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Buffer {
    pub device: DeviceId,
    pub id: BufferId,
    pub range: AddressRange,
    /// `VkBufferUsageFlags2`.
    pub usage: u64,
    pub sparse: bool,
    /// The parts of `range` that have memory, merged.
    pub backed: Vec<AddressRange>,
    /// The debug name, or empty.
    pub name: String,
}

impl Buffer {
    /// The stretch of memory that an address is in, from there on.
    pub fn room_from(&self, address: Address) -> Option<AddressRange> {
        let part = self.backed[address.range(1).position_in(&self.backed)?];
        Some(address.range(part.end().bytes_after(address)))
    }
}

impl fmt::Display for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name.as_str() {
            "" => write!(f, "buffer {}", self.id),
            name => write!(f, "buffer \"{}\"", printable(name)),
        }
    }
}

/// A command that ran, or may have, and is missing from the trace.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Gap {
    pub device: DeviceId,
    pub frame: Frame,
    /// The number that the command has in the order of execution.
    pub command: CommandIndex,
    /// Absent when even this could not be understood.
    pub input: Option<Input>,
    pub reason: GapReason,
}

impl Gap {
    /// Stands for a command whose records cannot be had.
    pub fn of_command(header: &CommandHeader, reason: GapReason) -> Self {
        Self {
            device: header.device,
            frame: header.frame,
            command: header.index,
            input: Some(header.parameters.input),
            reason,
        }
    }

    /// The kinds of object that the missing command may have put anywhere.
    pub fn hidden_kinds(&self) -> impl Iterator<Item = ObjectKind> {
        let hides =
            |kind: &ObjectKind| self.input.is_none_or(|input| input.placed_kind() == Some(*kind));
        ObjectKind::ALL.iter().copied().filter(hides)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum GapReason {
    /// The inputs did not fit into the free part of the capture buffer.
    BufferFull { needed_bytes: u64 },
    /// The copy passes did not run, or did not finish.
    NotCopied,
    /// The command could not be instrumented, for the reason given.
    Unsupported(String),
    /// It was captured, and the file is damaged there. Other events may be missing with it.
    Damaged { offset: u64 },
}

impl fmt::Display for GapReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BufferFull { needed_bytes } => write!(
                f,
                "its inputs needed up to {}, more than the capture buffer had free (raise --buffer-mb)",
                counted(*needed_bytes, "byte")
            ),
            Self::NotCopied => {
                f.write_str("the passes that copy its inputs did not run to the end")
            }
            Self::Damaged { offset } => write!(f, "the file is damaged at byte {offset}"),
            Self::Unsupported(reason) => f.write_str(&printable(reason)),
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}, command {}", self.frame, self.command)?;
        if let Some(input) = &self.input {
            write!(f, " ({})", input.operation)?;
        }
        let is_damage = matches!(self.reason, GapReason::Damaged { .. });
        write!(
            f,
            " {}: {}",
            if is_damage { "cannot be read" } else { "was not captured" },
            self.reason
        )
    }
}
