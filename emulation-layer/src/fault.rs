//! Why the emulated GPU stopped.

use ash::vk;
use cluster::partitioned::{Bounds, Mistake};
use cluster::{Address, AddressRange, Position, Problem, UnknownValue};

use crate::driver::failure::Failure;

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error(transparent)]
    Input(#[from] Problem),
    #[error(transparent)]
    Unknown(#[from] UnknownValue),
    #[error("{what}, {size} bytes at {address}, is outside every live buffer")]
    Outside { what: &'static str, address: Address, size: u64 },
    #[error("{what}, {size} bytes at {address}, {}", place_of_write(*room))]
    BadWrite { what: &'static str, address: Address, size: u64, room: u64 },
    #[error(transparent)]
    Overrun(Box<Overrun>),
    #[error("{what}, {address}, is not a multiple of {alignment}")]
    Misaligned { what: &'static str, address: Address, alignment: u32 },
    #[error(transparent)]
    NoBuffer(#[from] NoBuffer),
    #[error("primitiveCount is {count}, and ppMaxPrimitiveCounts allows {limit}")]
    TooManyPrimitives { count: u32, limit: u32 },
    #[error("{0} overlaps {1}")]
    Overlap(&'static str, &'static str),
    #[error(transparent)]
    Partitioned(#[from] Mistake),
    #[error(
        "srcAccelerationStructureData, {0}, is not a partitioned TLAS, or has been overwritten"
    )]
    NoPartitionedSource(Address),
    #[error(
        "the transform takes the vertex {vertex:?} of its BLAS outside explicitAABB, from {:?} to {:?}",
        bounds.min, bounds.max
    )]
    OutsideBounds { vertex: Position, bounds: Bounds },
    #[error(
        "the TLAS has {size} bytes, and with the instances that the layer adds it needs {needed}"
    )]
    SmallTopLevel { size: u64, needed: u64 },
    #[error("the setting {setting} asks for a failure here")]
    Injected { setting: &'static str, failure: Failure },
    #[error("the layer's own work failed: {0}")]
    Gpu(#[from] gpu::Error),
    #[error("{0}")]
    Other(&'static str),
    #[error("the layer panicked")]
    Panic,
}

/// A range that the driver has to be given as a part of one buffer.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("{what}, {} bytes at {}, is not within a live buffer{}", range.size, range.start, with_usage(*usage))]
pub struct NoBuffer {
    pub what: &'static str,
    pub range: AddressRange,
    pub usage: vk::BufferUsageFlags,
}

fn with_usage(usage: vk::BufferUsageFlags) -> String {
    if usage.is_empty() { String::new() } else { format!(" that has the usage {usage:?}") }
}

/// An access through an address in a live buffer that ends beyond that buffer.
#[derive(Debug, thiserror::Error)]
#[error(
    "{what}, {} bytes at {}, overruns {} ({} bytes at {}) by {} bytes",
    range.size, range.start, name_of(buffer), buffer.range.size, buffer.range.start,
    range.end().bytes_after(buffer.range.end())
)]
pub struct Overrun {
    pub what: String,
    pub range: AddressRange,
    pub buffer: cluster::Buffer,
    /// The first address without memory.
    pub faulting: vk::DeviceFaultAddressInfoEXT,
}

fn name_of(buffer: &cluster::Buffer) -> String {
    match buffer.name.as_str() {
        "" => "its buffer".to_owned(),
        name => format!("the buffer {name:?}"),
    }
}

/// `room` is how much of the write has memory.
fn place_of_write(room: u64) -> String {
    match room {
        0 => "is outside every live buffer".to_owned(),
        _ => format!("has no memory behind it after {room} bytes"),
    }
}

impl Cause {
    /// The address that could not be read or written, for `VK_EXT_device_fault`.
    pub fn address_info(&self) -> Option<vk::DeviceFaultAddressInfoEXT> {
        let (address_type, address) = match *self {
            Self::Outside { address, .. }
            | Self::NoPartitionedSource(address)
            | Self::Input(
                Problem::Unreadable { address, .. }
                | Problem::NoObject { address, .. }
                | Problem::WrongKind { address, .. },
            ) => (vk::DeviceFaultAddressTypeEXT::READ_INVALID, address),
            Self::BadWrite { address, room, .. } => {
                (vk::DeviceFaultAddressTypeEXT::WRITE_INVALID, address.offset(room))
            }
            Self::Misaligned { address, .. } => {
                (vk::DeviceFaultAddressTypeEXT::WRITE_INVALID, address)
            }
            Self::Overrun(ref overrun) => return Some(overrun.faulting),
            _ => return None,
        };
        let reported_address = address.0;
        Some(vk::DeviceFaultAddressInfoEXT { address_type, reported_address, address_precision: 1 })
    }
}

impl From<vk::Result> for Cause {
    fn from(result: vk::Result) -> Self {
        Self::Gpu(result.into())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Fault {
    pub place: String,
    pub cause: Cause,
}

/// What the program is told of a fault.
#[derive(Clone, Default)]
pub struct FaultReport {
    pub description: String,
    pub address: Option<vk::DeviceFaultAddressInfoEXT>,
}

impl Fault {
    pub fn report(&self, with_address: bool) -> FaultReport {
        let address = self.cause.address_info().filter(|_| with_address);
        FaultReport { description: self.to_string(), address }
    }
}

/// Names the place of a failure.
pub trait At<T> {
    fn at(self, place: impl FnOnce() -> String) -> Result<T, Fault>;
}

impl<T, E: Into<Cause>> At<T> for Result<T, E> {
    fn at(self, place: impl FnOnce() -> String) -> Result<T, Fault> {
        self.map_err(|cause| Fault { place: place(), cause: cause.into() })
    }
}
