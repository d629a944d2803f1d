//! Copies, fills and other writes.

use std::ffi::c_void;

use ash::vk::{self, BufferUsageFlags as Usage};
use gpu::address_commands::{
    AddressFlags, CopyDeviceMemoryImageInfo, CopyDeviceMemoryInfo, DeviceAddressRange,
    DeviceMemoryImageCopy, MemoryMarkerInfo, StridedDeviceAddressRange,
};
use gpu::layer::array;

use super::call::{Place, older, record};

fn image_region(region: &DeviceMemoryImageCopy, place: Place) -> vk::BufferImageCopy {
    vk::BufferImageCopy {
        buffer_offset: place.offset,
        buffer_row_length: region.row_length,
        buffer_image_height: region.image_height,
        image_subresource: region.subresource,
        image_offset: region.offset,
        image_extent: region.extent,
    }
}

pub unsafe extern "system" fn copy(handle: vk::CommandBuffer, info: *const CopyDeviceMemoryInfo) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdCopyMemoryKHR", handle, |layer| {
            for region in array((*info).regions, (*info).count) {
                let from = layer.place("srcRange", region.source, Usage::TRANSFER_SRC)?;
                let to = layer.place("dstRange", region.destination, Usage::TRANSFER_DST)?;
                let copy = vk::BufferCopy {
                    src_offset: from.offset,
                    dst_offset: to.offset,
                    size: region.source.size,
                };
                older!(PFN_vkCmdCopyBuffer)(handle, from.buffer, to.buffer, 1, &copy);
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn copy_to_image(
    handle: vk::CommandBuffer,
    info: *const CopyDeviceMemoryImageInfo,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdCopyMemoryToImageKHR", handle, |layer| {
            for region in array((*info).regions, (*info).count) {
                let from = layer.place("addressRange", region.range, Usage::TRANSFER_SRC)?;
                let copy = older!(PFN_vkCmdCopyBufferToImage);
                copy(
                    handle,
                    from.buffer,
                    (*info).image,
                    region.layout,
                    1,
                    &image_region(region, from),
                );
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn copy_from_image(
    handle: vk::CommandBuffer,
    info: *const CopyDeviceMemoryImageInfo,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdCopyImageToMemoryKHR", handle, |layer| {
            for region in array((*info).regions, (*info).count) {
                let to = layer.place("addressRange", region.range, Usage::TRANSFER_DST)?;
                let copy = older!(PFN_vkCmdCopyImageToBuffer);
                copy(handle, (*info).image, region.layout, to.buffer, 1, &image_region(region, to));
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn update(
    handle: vk::CommandBuffer,
    range: *const DeviceAddressRange,
    _: AddressFlags,
    size: vk::DeviceSize,
    data: *const c_void,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdUpdateMemoryKHR", handle, |layer| {
            let to = layer.place("pDstRange", *range, Usage::TRANSFER_DST)?;
            older!(PFN_vkCmdUpdateBuffer)(handle, to.buffer, to.offset, size, data);
            Ok(())
        })
    }
}

pub unsafe extern "system" fn fill(
    handle: vk::CommandBuffer,
    range: *const DeviceAddressRange,
    _: AddressFlags,
    word: u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdFillMemoryKHR", handle, |layer| {
            if (*range).size > 0 {
                let to = layer.place("pDstRange", *range, Usage::TRANSFER_DST)?;
                older!(PFN_vkCmdFillBuffer)(handle, to.buffer, to.offset, (*range).size, word);
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn copy_query_results(
    handle: vk::CommandBuffer,
    pool: vk::QueryPool,
    first: u32,
    count: u32,
    results: *const StridedDeviceAddressRange,
    _: AddressFlags,
    flags: vk::QueryResultFlags,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdCopyQueryPoolResultsToMemoryKHR", handle, |layer| {
            let to = layer.place("pDstRange", (*results).range, Usage::TRANSFER_DST)?;
            let copy = older!(PFN_vkCmdCopyQueryPoolResults);
            copy(handle, pool, first, count, to.buffer, to.offset, (*results).stride, flags);
            Ok(())
        })
    }
}

pub unsafe extern "system" fn write_marker(
    handle: vk::CommandBuffer,
    info: *const MemoryMarkerInfo,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdWriteMarkerToMemoryAMD", handle, |layer| {
            let to = layer.place("dstRange", (*info).range, Usage::TRANSFER_DST)?;
            let write = older!(PFN_vkCmdWriteBufferMarker2AMD);
            write(handle, (*info).stage, to.buffer, to.offset, (*info).marker);
            Ok(())
        })
    }
}
