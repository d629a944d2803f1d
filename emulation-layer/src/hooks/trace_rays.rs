//! The calls that trace rays. Their hit table says how high a geometry index can choose a hit group.

use ash::vk;
use cluster::Address;
use gpu::layer::Layer;

use crate::builds::top_level::hit_groups::HitTable;
use crate::device::Emulation;
use crate::recording::command_buffers::Recordings;
use crate::recording::commands::below;
use crate::recording::step::Step;

type Region = *const vk::StridedDeviceAddressRegionKHR;

/// Returns the part in which to trace.
unsafe fn prepare<'a>(
    handle: vk::CommandBuffer,
    table: Option<HitTable>,
) -> (vk::CommandBuffer, &'a Recordings) {
    // SAFETY: the handle came to a hook, and is being recorded.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        if let Some(table) = table {
            recordings.split(handle, Step::HitTable(table));
        }
        (recordings.current(handle), recordings)
    }
}

pub unsafe extern "system" fn direct(
    handle: vk::CommandBuffer,
    generation: Region,
    miss: Region,
    hit: Region,
    callable: Region,
    width: u32,
    height: u32,
    depth: u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, recordings) = prepare(handle, HitTable::if_large(&*hit));
        let trace = below!(recordings.below, PFN_vkCmdTraceRaysKHR);
        trace(part, generation, miss, hit, callable, width, height, depth);
    }
}

pub unsafe extern "system" fn indirect(
    handle: vk::CommandBuffer,
    generation: Region,
    miss: Region,
    hit: Region,
    callable: Region,
    size: vk::DeviceAddress,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, recordings) = prepare(handle, HitTable::if_large(&*hit));
        let trace = below!(recordings.below, PFN_vkCmdTraceRaysIndirectKHR);
        trace(part, generation, miss, hit, callable, size);
    }
}

pub unsafe extern "system" fn indirect2(handle: vk::CommandBuffer, command: vk::DeviceAddress) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (part, recordings) = prepare(handle, Some(HitTable::InCommand(Address(command))));
        below!(recordings.below, PFN_vkCmdTraceRaysIndirect2KHR)(part, command);
    }
}
