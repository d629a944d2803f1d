//! The structs of `VK_KHR_device_address_commands`, which ash lacks. Each has Vulkan's name without
//! its prefix and suffix.

use std::ffi::{CStr, c_void};

use ash::vk;
use cluster::{Address, AddressRange};

pub const EXTENSION: &CStr = c"VK_KHR_device_address_commands";
pub const REVISION: u32 = 1;

pub const FEATURES_TYPE: vk::StructureType = vk::StructureType::from_raw(1000318006);

/// `VkAddressCommandFlagsKHR`: what the program promises about the buffer behind a range.
pub type AddressFlags = u32;

/// The `sType` and `pNext` of a struct.
#[repr(C)]
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Head {
    pub kind: vk::StructureType,
    pub next: *const c_void,
}

#[repr(C)]
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct DeviceAddressRange {
    pub address: vk::DeviceAddress,
    pub size: vk::DeviceSize,
}

impl From<DeviceAddressRange> for AddressRange {
    fn from(range: DeviceAddressRange) -> Self {
        Address(range.address).range(range.size)
    }
}

#[repr(C)]
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct StridedDeviceAddressRange {
    pub range: DeviceAddressRange,
    pub stride: vk::DeviceSize,
}

/// Declares structs that start with a [`Head`].
macro_rules! structs {
    ($($name:ident { $($member:ident: $type:ty),* $(,)? })*) => {$(
        #[repr(C)]
        #[derive(Clone, Copy)]
        #[non_exhaustive]
        pub struct $name {
            pub head: Head,
            $(pub $member: $type,)*
        }
    )*};
}

structs! {
    DeviceMemoryCopy {
        source: DeviceAddressRange,
        source_flags: AddressFlags,
        destination: DeviceAddressRange,
        destination_flags: AddressFlags,
    }
    CopyDeviceMemoryInfo { count: u32, regions: *const DeviceMemoryCopy }
    DeviceMemoryImageCopy {
        range: DeviceAddressRange,
        flags: AddressFlags,
        row_length: u32,
        image_height: u32,
        subresource: vk::ImageSubresourceLayers,
        layout: vk::ImageLayout,
        offset: vk::Offset3D,
        extent: vk::Extent3D,
    }
    CopyDeviceMemoryImageInfo { image: vk::Image, count: u32, regions: *const DeviceMemoryImageCopy }
    MemoryRangeBarriersInfo { count: u32, barriers: *const MemoryRangeBarrier }
    MemoryRangeBarrier {
        source_stages: vk::PipelineStageFlags2,
        source_accesses: vk::AccessFlags2,
        destination_stages: vk::PipelineStageFlags2,
        destination_accesses: vk::AccessFlags2,
        source_family: u32,
        destination_family: u32,
        range: DeviceAddressRange,
        flags: AddressFlags,
    }
    BindIndexBuffer3Info { range: DeviceAddressRange, flags: AddressFlags, index_type: vk::IndexType }
    BindVertexBuffer3Info {
        sets_stride: vk::Bool32,
        vertices: StridedDeviceAddressRange,
        flags: AddressFlags,
    }
    DrawIndirect2Info { draws: StridedDeviceAddressRange, flags: AddressFlags, count: u32 }
    DrawIndirectCount2Info {
        draws: StridedDeviceAddressRange,
        flags: AddressFlags,
        count: DeviceAddressRange,
        count_flags: AddressFlags,
        max_count: u32,
    }
    DispatchIndirect2Info { range: DeviceAddressRange, flags: AddressFlags }
    ConditionalRenderingBeginInfo2 {
        range: DeviceAddressRange,
        flags: AddressFlags,
        condition_flags: vk::ConditionalRenderingFlagsEXT,
    }
    BindTransformFeedbackBuffer2Info { range: DeviceAddressRange, flags: AddressFlags }
    MemoryMarkerInfo {
        stage: vk::PipelineStageFlags2,
        range: DeviceAddressRange,
        flags: AddressFlags,
        marker: u32,
    }
    AccelerationStructureCreateInfo2 {
        create_flags: vk::AccelerationStructureCreateFlagsKHR,
        range: DeviceAddressRange,
        flags: AddressFlags,
        level: vk::AccelerationStructureTypeKHR,
    }
}

// SAFETY: it starts with `sType` and `pNext`, and this is its type.
unsafe impl vk::TaggedStructure for MemoryRangeBarriersInfo {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1000318004);
}
