//! What ash lacks of `VK_KHR_opacity_micromap`, in which a micromap array is an acceleration structure.

use std::ffi::CStr;

use ash::vk;
use cluster::Address;
use cluster::scene::structs::{MicromapInfo, MicromapUsage};

use super::address_commands::Head;
use super::chain;
use super::scene_structs::{array_or_pointers, as_table};

pub const EXTENSION: &CStr = c"VK_KHR_opacity_micromap";
pub const REVISION: u32 = 1;

pub const FEATURES_TYPE: vk::StructureType = vk::StructureType::from_raw(1000623000);
pub const PROPERTIES_TYPE: vk::StructureType = vk::StructureType::from_raw(1000623001);
/// Of `VkAccelerationStructureTrianglesOpacityMicromapKHR`, which gives a BLAS its micromaps.
pub const ATTACHMENT_TYPE: vk::StructureType = vk::StructureType::from_raw(1000623003);

/// `VK_ACCELERATION_STRUCTURE_TYPE_OPACITY_MICROMAP_KHR`
pub const MICROMAP: vk::AccelerationStructureTypeKHR =
    vk::AccelerationStructureTypeKHR::from_raw(1000623000);

/// `VkAccelerationStructureGeometryMicromapDataKHR`. A usage is laid out as in the EXT form.
#[repr(C)]
struct GeometryMicromapData {
    head: Head,
    usage_count: u32,
    usages: *const vk::MicromapUsageEXT,
    usage_pointers: *const *const vk::MicromapUsageEXT,
    data: vk::DeviceAddress,
    triangles: vk::DeviceAddress,
    triangle_stride: vk::DeviceSize,
}

// SAFETY: it starts with `sType` and `pNext`, and this is its type.
unsafe impl vk::TaggedStructure for GeometryMicromapData {
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw(1000623002);
}

/// A build of a micromap array, in the terms of the EXT form and without its flags. `None` if it has no data.
///
/// # Safety
/// `info` is valid.
pub unsafe fn micromap_build(
    info: &vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
) -> Option<(MicromapInfo, Vec<MicromapUsage>)> {
    // SAFETY: as this function's own.
    unsafe {
        let geometries =
            array_or_pointers(info.p_geometries, info.pp_geometries, info.geometry_count);
        let given = chain::find::<GeometryMicromapData>(geometries.first()?.p_next)?;
        let usages = array_or_pointers(given.usages, given.usage_pointers, given.usage_count);
        let record = MicromapInfo {
            flags: 0,
            usage_count: given.usage_count,
            data: Address(given.data),
            scratch: Address(info.scratch_data.device_address),
            triangles: Address(given.triangles),
            triangle_stride: given.triangle_stride,
        };
        Some((record, usages.into_iter().map(as_table).collect()))
    }
}
