//! The hooks that wait for work, which may still be in the backlog or may have lost the device.

use std::ffi::CStr;
use std::time::{Duration, Instant};

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array};

use crate::device::Emulation;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkQueueWaitIdle" => queue_wait_idle, vk::PFN_vkQueueWaitIdle;
        "vkDeviceWaitIdle" => device_wait_idle, vk::PFN_vkDeviceWaitIdle;
        "vkWaitForFences" => wait_for_fences, vk::PFN_vkWaitForFences;
        "vkGetFenceStatus" => fence_status, vk::PFN_vkGetFenceStatus;
        "vkWaitSemaphores" | "vkWaitSemaphoresKHR" => wait_semaphores, vk::PFN_vkWaitSemaphores;
        "vkGetSemaphoreCounterValue" | "vkGetSemaphoreCounterValueKHR" =>
            semaphore_value, vk::PFN_vkGetSemaphoreCounterValue;
        "vkGetQueryPoolResults" => query_results, vk::PFN_vkGetQueryPoolResults;
    }
}

unsafe extern "system" fn queue_wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(queue);
        let wait = || (layer.below().fp_v1_0().queue_wait_idle)(queue);
        layer.queues.call_after(|state| state.jobs.iter().any(|job| job.queue == queue), wait)
    }
}

unsafe extern "system" fn device_wait_idle(device: vk::Device) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        layer.queues.call_after(
            |state| !state.jobs.is_empty(),
            || (layer.below().fp_v1_0().device_wait_idle)(device),
        )
    }
}

unsafe extern "system" fn wait_for_fences(
    device: vk::Device,
    count: u32,
    fences: *const vk::Fence,
    all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Emulation::of(device) };
    // SAFETY: as above.
    let fences = unsafe { array(fences, count) };
    let backlog = &layer.queues.backlog;
    let start = Instant::now();
    layer.queues.in_slices(timeout, |slice| {
        // The driver must not be asked about a fence while a thread may be submitting it.
        let mut state = backlog.state.lock();
        let with_driver =
            |fence: &vk::Fence| state.jobs.iter().all(|job| job.semaphores.fence != *fence);
        let ready: Vec<_> = fences.iter().copied().filter(with_driver).collect();
        if ready.len() < fences.len() && (all == vk::TRUE || ready.is_empty()) {
            // A loss ends this wait too, so it needs no slices.
            if state.fault.is_none() {
                let left = Duration::from_nanos(timeout).saturating_sub(start.elapsed());
                backlog.changed.wait_for(&mut state, left);
            }
            return vk::Result::TIMEOUT;
        }
        drop(state);
        let wait = layer.below().fp_v1_0().wait_for_fences;
        // SAFETY: these are some of the program's fences.
        unsafe { wait(device, ready.len() as u32, ready.as_ptr(), all, slice.as_nanos() as u64) }
    })
}

unsafe extern "system" fn fence_status(device: vk::Device, fence: vk::Fence) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    match unsafe { wait_for_fences(device, 1, &fence, vk::TRUE, 0) } {
        vk::Result::TIMEOUT => vk::Result::NOT_READY,
        other => other,
    }
}

unsafe extern "system" fn wait_semaphores(
    device: vk::Device,
    info: *const vk::SemaphoreWaitInfo<'_>,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        let wait = layer.below().fp_v1_2().wait_semaphores;
        layer.queues.in_slices(timeout, |slice| wait(device, info, slice.as_nanos() as u64))
    }
}

unsafe extern "system" fn semaphore_value(
    device: vk::Device,
    semaphore: vk::Semaphore,
    value: *mut u64,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        let ask =
            || (layer.below().fp_v1_2().get_semaphore_counter_value)(device, semaphore, value);
        layer.queues.call_after(|_| false, ask)
    }
}

/// The driver cannot wait for a query that it has not been given yet.
unsafe extern "system" fn query_results(
    device: vk::Device,
    pool: vk::QueryPool,
    first: u32,
    count: u32,
    size: usize,
    data: *mut std::ffi::c_void,
    stride: vk::DeviceSize,
    flags: vk::QueryResultFlags,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        let ask = || {
            (layer.below().fp_v1_0().get_query_pool_results)(
                device, pool, first, count, size, data, stride, flags,
            )
        };
        layer.queues.call_after(
            |state| flags.contains(vk::QueryResultFlags::WAIT) && !state.jobs.is_empty(),
            ask,
        )
    }
}
