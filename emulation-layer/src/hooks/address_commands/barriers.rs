//! Barriers on address ranges. The driver gets them as buffer barriers.

use std::ffi::CStr;

use ash::vk;
use gpu::address_commands::MemoryRangeBarriersInfo;
use gpu::hook_by_name;
use gpu::layer::{array, chain};

use super::call::{older, record};
use crate::device::Emulation;
use crate::fault::NoBuffer;
use crate::recording::deep_copy::DeepCopies;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCmdPipelineBarrier2" | "vkCmdPipelineBarrier2KHR" => barrier, vk::PFN_vkCmdPipelineBarrier2;
        "vkCmdSetEvent2" | "vkCmdSetEvent2KHR" => set_event, vk::PFN_vkCmdSetEvent2;
        "vkCmdWaitEvents2" | "vkCmdWaitEvents2KHR" => wait_events, vk::PFN_vkCmdWaitEvents2;
    }
}

/// The result points into `copies`.
unsafe fn translate<'a>(
    layer: &Emulation,
    copies: &mut DeepCopies,
    mut info: vk::DependencyInfo<'a>,
) -> Result<vk::DependencyInfo<'a>, NoBuffer> {
    // SAFETY: the caller passes a valid dependency.
    unsafe {
        let Some(ranges) = chain::find::<MemoryRangeBarriersInfo>(info.p_next) else {
            return Ok(info);
        };
        let given = info.p_buffer_memory_barriers.cast::<vk::BufferMemoryBarrier2<'static>>();
        let mut barriers = array(given, info.buffer_memory_barrier_count).to_vec();
        for barrier in array(ranges.barriers, ranges.count) {
            let place =
                layer.place("addressRange", barrier.range, vk::BufferUsageFlags::empty())?;
            barriers.push(vk::BufferMemoryBarrier2 {
                src_stage_mask: barrier.source_stages,
                src_access_mask: barrier.source_accesses,
                dst_stage_mask: barrier.destination_stages,
                dst_access_mask: barrier.destination_accesses,
                src_queue_family_index: barrier.source_family,
                dst_queue_family_index: barrier.destination_family,
                buffer: place.buffer,
                offset: place.offset,
                size: barrier.range.size,
                ..Default::default()
            });
        }
        let rest = chain::Filtered::new(info.p_next, &[ranges.head.kind]);
        info.p_next = rest.head();
        info.buffer_memory_barrier_count = barriers.len() as u32;
        info.p_buffer_memory_barriers = barriers.as_ptr();
        copies.keep(rest);
        copies.keep(barriers);
        Ok(info)
    }
}

unsafe extern "system" fn barrier(handle: vk::CommandBuffer, info: *const vk::DependencyInfo<'_>) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdPipelineBarrier2", handle, |layer| {
            let mut copies = DeepCopies::default();
            older!(PFN_vkCmdPipelineBarrier2)(handle, &translate(layer, &mut copies, *info)?);
            Ok(())
        })
    }
}

unsafe extern "system" fn set_event(
    handle: vk::CommandBuffer,
    event: vk::Event,
    info: *const vk::DependencyInfo<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdSetEvent2", handle, |layer| {
            let mut copies = DeepCopies::default();
            older!(PFN_vkCmdSetEvent2)(handle, event, &translate(layer, &mut copies, *info)?);
            Ok(())
        })
    }
}

unsafe extern "system" fn wait_events(
    handle: vk::CommandBuffer,
    count: u32,
    events: *const vk::Event,
    infos: *const vk::DependencyInfo<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdWaitEvents2", handle, |layer| {
            let mut copies = DeepCopies::default();
            let infos = array(infos, count).iter().map(|&it| translate(layer, &mut copies, it));
            let infos = infos.collect::<Result<Vec<_>, _>>()?;
            older!(PFN_vkCmdWaitEvents2)(handle, count, events, infos.as_ptr());
            Ok(())
        })
    }
}
