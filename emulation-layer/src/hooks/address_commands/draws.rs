//! Draws and dispatches, what they read, and their conditions.

use ash::vk::{self, BufferUsageFlags as Usage};
use gpu::address_commands::{
    BindIndexBuffer3Info, BindVertexBuffer3Info, ConditionalRenderingBeginInfo2,
    DispatchIndirect2Info, DrawIndirect2Info, DrawIndirectCount2Info,
};
use gpu::layer::array;

use super::call::{Place, older, record};
use crate::recording::commands::Command;

pub unsafe extern "system" fn bind_indices(
    handle: vk::CommandBuffer,
    info: *const BindIndexBuffer3Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdBindIndexBuffer3KHR", handle, |layer| {
            let BindIndexBuffer3Info { range, index_type, .. } = *info;
            let Place { buffer, offset } =
                layer.optional_place("addressRange", range, Usage::INDEX_BUFFER)?;
            if layer.recordings.below.has(Command::PFN_vkCmdBindIndexBuffer2KHR) {
                older!(PFN_vkCmdBindIndexBuffer2KHR)(
                    handle, buffer, offset, range.size, index_type,
                );
            } else {
                older!(PFN_vkCmdBindIndexBuffer)(handle, buffer, offset, index_type);
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn bind_vertices(
    handle: vk::CommandBuffer,
    first: u32,
    count: u32,
    infos: *const BindVertexBuffer3Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdBindVertexBuffers3KHR", handle, |layer| {
            for (binding, info) in (first..).zip(array(infos, count)) {
                let range = info.vertices.range;
                let place = layer.optional_place("addressRange", range, Usage::VERTEX_BUFFER)?;
                let stride = if info.sets_stride == vk::FALSE {
                    std::ptr::null()
                } else {
                    &raw const info.vertices.stride
                };
                let bind = older!(PFN_vkCmdBindVertexBuffers2);
                bind(handle, binding, 1, &place.buffer, &place.offset, &range.size, stride);
            }
            Ok(())
        })
    }
}

unsafe fn record_draws(
    command: &'static str,
    handle: vk::CommandBuffer,
    info: DrawIndirect2Info,
    draw: vk::PFN_vkCmdDrawIndirect,
) {
    // SAFETY: the caller passes the arguments of a valid call.
    unsafe {
        record(command, handle, |layer| {
            if info.count > 0 {
                let draws =
                    layer.place("addressRange", info.draws.range, Usage::INDIRECT_BUFFER)?;
                draw(handle, draws.buffer, draws.offset, info.count, info.draws.stride as u32);
            }
            Ok(())
        })
    }
}

unsafe fn record_counted_draws(
    command: &'static str,
    handle: vk::CommandBuffer,
    info: DrawIndirectCount2Info,
    draw: vk::PFN_vkCmdDrawIndirectCount,
) {
    // SAFETY: the caller passes the arguments of a valid call.
    unsafe {
        record(command, handle, |layer| {
            if info.max_count > 0 {
                let Place { buffer, offset } =
                    layer.place("addressRange", info.draws.range, Usage::INDIRECT_BUFFER)?;
                let count = layer.place("countAddressRange", info.count, Usage::INDIRECT_BUFFER)?;
                let stride = info.draws.stride as u32;
                draw(handle, buffer, offset, count.buffer, count.offset, info.max_count, stride);
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn draw(handle: vk::CommandBuffer, info: *const DrawIndirect2Info) {
    // SAFETY: the arguments are those of a valid call.
    unsafe { record_draws("vkCmdDrawIndirect2KHR", handle, *info, older!(PFN_vkCmdDrawIndirect)) }
}

pub unsafe extern "system" fn draw_counted(
    handle: vk::CommandBuffer,
    info: *const DrawIndirectCount2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record_counted_draws(
            "vkCmdDrawIndirectCount2KHR",
            handle,
            *info,
            older!(PFN_vkCmdDrawIndirectCount),
        )
    }
}

pub unsafe extern "system" fn draw_indexed(
    handle: vk::CommandBuffer,
    info: *const DrawIndirect2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record_draws(
            "vkCmdDrawIndexedIndirect2KHR",
            handle,
            *info,
            older!(PFN_vkCmdDrawIndexedIndirect),
        )
    }
}

pub unsafe extern "system" fn draw_indexed_counted(
    handle: vk::CommandBuffer,
    info: *const DrawIndirectCount2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record_counted_draws(
            "vkCmdDrawIndexedIndirectCount2KHR",
            handle,
            *info,
            older!(PFN_vkCmdDrawIndexedIndirectCount),
        )
    }
}

pub unsafe extern "system" fn draw_meshes(
    handle: vk::CommandBuffer,
    info: *const DrawIndirect2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record_draws(
            "vkCmdDrawMeshTasksIndirect2EXT",
            handle,
            *info,
            older!(PFN_vkCmdDrawMeshTasksIndirectEXT),
        )
    }
}

pub unsafe extern "system" fn draw_meshes_counted(
    handle: vk::CommandBuffer,
    info: *const DrawIndirectCount2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record_counted_draws(
            "vkCmdDrawMeshTasksIndirectCount2EXT",
            handle,
            *info,
            older!(PFN_vkCmdDrawMeshTasksIndirectCountEXT),
        )
    }
}

pub unsafe extern "system" fn dispatch(
    handle: vk::CommandBuffer,
    info: *const DispatchIndirect2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdDispatchIndirect2KHR", handle, |layer| {
            let place = layer.place("addressRange", (*info).range, Usage::INDIRECT_BUFFER)?;
            older!(PFN_vkCmdDispatchIndirect)(handle, place.buffer, place.offset);
            Ok(())
        })
    }
}

pub unsafe extern "system" fn begin_condition(
    handle: vk::CommandBuffer,
    info: *const ConditionalRenderingBeginInfo2,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdBeginConditionalRendering2EXT", handle, |layer| {
            let place =
                layer.place("addressRange", (*info).range, Usage::CONDITIONAL_RENDERING_EXT)?;
            let condition = vk::ConditionalRenderingBeginInfoEXT::default()
                .buffer(place.buffer)
                .offset(place.offset)
                .flags((*info).condition_flags);
            older!(PFN_vkCmdBeginConditionalRenderingEXT)(handle, &condition);
            Ok(())
        })
    }
}
