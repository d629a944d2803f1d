//! Allocating, beginning, ending and freeing command buffers, and executing secondary ones.

use std::ffi::CStr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use crate::device::Emulation;
use crate::recording::begin_info::BeginInfo;
use crate::recording::command_buffers::Recording;
use crate::recording::step::Step;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkAllocateCommandBuffers" => allocate, vk::PFN_vkAllocateCommandBuffers;
        "vkFreeCommandBuffers" => free, vk::PFN_vkFreeCommandBuffers;
        "vkDestroyCommandPool" => destroy_pool, vk::PFN_vkDestroyCommandPool;
        "vkBeginCommandBuffer" => begin, vk::PFN_vkBeginCommandBuffer;
        "vkEndCommandBuffer" => end, vk::PFN_vkEndCommandBuffer;
    }
}

unsafe extern "system" fn allocate(
    device: vk::Device,
    info: *const vk::CommandBufferAllocateInfo<'_>,
    handles: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(device).recordings;
        let info = &*info;
        let result =
            (recordings.gpu.device.fp_v1_0().allocate_command_buffers)(device, info, handles);
        if result != vk::Result::SUCCESS {
            return result;
        }
        for &handle in array(handles, info.command_buffer_count) {
            recordings.by_handle.insert(
                handle,
                Recording::new(handle, info.command_pool, info.level, BeginInfo::default()),
            );
        }
        result
    }
}

unsafe extern "system" fn free(
    device: vk::Device,
    pool: vk::CommandPool,
    count: u32,
    handles: *const vk::CommandBuffer,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(device).recordings;
        let handles = array(handles, count);
        for (handle, mut recording) in
            handles.iter().filter_map(|handle| recordings.by_handle.remove(handle))
        {
            recordings.free_own_parts(&mut recording);
            recordings.stop_recording(handle);
        }
        recordings.gpu.device.free_command_buffers(pool, handles);
    }
}

unsafe extern "system" fn destroy_pool(
    device: vk::Device,
    pool: vk::CommandPool,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    let recordings = unsafe { &Emulation::of(device).recordings };
    recordings.by_handle.retain(|&handle, recording| {
        if recording.pool == pool {
            recordings.stop_recording(handle);
        }
        recording.pool != pool
    });
    // SAFETY: as above. The pool takes our parts with it.
    unsafe { recordings.gpu.device.destroy_command_pool(pool, allocator.as_ref()) }
}

unsafe extern "system" fn begin(
    handle: vk::CommandBuffer,
    info: *const vk::CommandBufferBeginInfo<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        if let Some(mut recording) = recordings.by_handle.get_mut(&handle) {
            recordings.free_own_parts(&mut recording);
            *recording = Recording::new(
                handle,
                recording.pool,
                recording.level,
                BeginInfo::new(&*info, recording.level),
            );
        }
        recordings.deferred.lock().being_recorded.insert(handle);
        (recordings.gpu.device.fp_v1_0().begin_command_buffer)(handle, info)
    }
}

unsafe extern "system" fn end(handle: vk::CommandBuffer) -> vk::Result {
    // SAFETY: the argument is that of a valid call.
    let recordings = unsafe { &Emulation::of(handle).recordings };
    let error = recordings.by_handle.get_mut(&handle).and_then(|mut recording| {
        recording.state = Default::default();
        recording.error
    });
    // SAFETY: the current part is being recorded.
    let result =
        unsafe { (recordings.gpu.device.fp_v1_0().end_command_buffer)(recordings.current(handle)) };
    recordings.stop_recording(handle);
    error.unwrap_or(result)
}

/// A secondary command buffer that was split splits the one that executes it.
pub unsafe extern "system" fn execute_commands(
    handle: vk::CommandBuffer,
    count: u32,
    secondaries: *const vk::CommandBuffer,
) {
    // SAFETY: the arguments are those of a valid call, and each part is a secondary like the program's.
    unsafe {
        let recordings = &Emulation::of(handle).recordings;
        for step in recordings.steps(array(secondaries, count).iter().copied()) {
            match step {
                Step::Run(part) => {
                    recordings.gpu.device.cmd_execute_commands(recordings.current(handle), &[part])
                }
                Step::BadAddress { .. } | Step::Refused { .. } => {
                    recordings.add_before_current(handle, step)
                }
                host => recordings.split(handle, host),
            }
        }
    }
}
