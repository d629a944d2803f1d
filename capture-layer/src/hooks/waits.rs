//! The hooks for semaphores, fences and waits on the host. None of them waits for the GPU on the layer's behalf.

use std::ffi::CStr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array, chain};

use crate::tracking::Capture;
use crate::tracking::order::SemaphoreValue;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateSemaphore" => create_semaphore, vk::PFN_vkCreateSemaphore;
        "vkDestroySemaphore" => destroy_semaphore, vk::PFN_vkDestroySemaphore;
        "vkDestroyFence" => destroy_fence, vk::PFN_vkDestroyFence;
        "vkSignalSemaphore" | "vkSignalSemaphoreKHR" => signal_semaphore, vk::PFN_vkSignalSemaphore;
        "vkQueueWaitIdle" => queue_wait_idle, vk::PFN_vkQueueWaitIdle;
        "vkDeviceWaitIdle" => device_wait_idle, vk::PFN_vkDeviceWaitIdle;
        "vkWaitForFences" => wait_for_fences, vk::PFN_vkWaitForFences;
        "vkGetFenceStatus" => fence_status, vk::PFN_vkGetFenceStatus;
        "vkWaitSemaphores" | "vkWaitSemaphoresKHR" => wait_semaphores, vk::PFN_vkWaitSemaphores;
        "vkGetSemaphoreCounterValue" | "vkGetSemaphoreCounterValueKHR" =>
            semaphore_value, vk::PFN_vkGetSemaphoreCounterValue;
    }
}

unsafe extern "system" fn create_semaphore(
    device: vk::Device,
    info: *const vk::SemaphoreCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::Semaphore,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.below().fp_v1_0().create_semaphore)(device, info, allocator, created);
        if result == vk::Result::SUCCESS
            && let Some(kind) = chain::find::<vk::SemaphoreTypeCreateInfo<'_>>((*info).p_next)
            && kind.semaphore_type == vk::SemaphoreType::TIMELINE
        {
            let initial = SemaphoreValue { semaphore: *created, value: kind.initial_value };
            layer.change_order(|order| order.semaphores.add_timeline(initial));
        }
        result
    }
}

unsafe extern "system" fn destroy_semaphore(
    device: vk::Device,
    semaphore: vk::Semaphore,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.change_order(|order| order.semaphores.remove(semaphore));
        layer.below().destroy_semaphore(semaphore, allocator.as_ref());
    }
}

unsafe extern "system" fn destroy_fence(
    device: vk::Device,
    fence: vk::Fence,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.change_order(|order| order.remove_fence(fence));
        layer.below().destroy_fence(fence, allocator.as_ref());
    }
}

unsafe extern "system" fn signal_semaphore(
    device: vk::Device,
    info: *const vk::SemaphoreSignalInfo<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let signal = SemaphoreValue { semaphore: (*info).semaphore, value: (*info).value };
        layer.change_order(|order| order.signal_from_host(signal));
        layer.guarded(|| layer.publish(false));
        (layer.below().fp_v1_2().signal_semaphore)(device, info)
    }
}

unsafe extern "system" fn queue_wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        layer.after_idle(Some(queue), (layer.below().fp_v1_0().queue_wait_idle)(queue))
    }
}

unsafe extern "system" fn device_wait_idle(device: vk::Device) -> vk::Result {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.after_idle(None, (layer.below().fp_v1_0().device_wait_idle)(device))
    }
}

// A wait for any of several counts as one for all. That can hide a race, but never invents one.

unsafe extern "system" fn wait_for_fences(
    device: vk::Device,
    count: u32,
    fences: *const vk::Fence,
    all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.below().fp_v1_0().wait_for_fences)(device, count, fences, all, timeout);
        layer.after_wait(result, |order| {
            array(fences, count).iter().for_each(|&fence| order.host_saw_fence(fence));
        })
    }
}

unsafe extern "system" fn fence_status(device: vk::Device, fence: vk::Fence) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.below().fp_v1_0().get_fence_status)(device, fence);
        layer.after_wait(result, |order| order.host_saw_fence(fence))
    }
}

unsafe extern "system" fn wait_semaphores(
    device: vk::Device,
    info: *const vk::SemaphoreWaitInfo<'_>,
    timeout: u64,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.below().fp_v1_2().wait_semaphores)(device, info, timeout);
        let count = (*info).semaphore_count;
        let waits = array((*info).p_semaphores, count).iter().zip(array((*info).p_values, count));
        layer.after_wait(result, |order| {
            for (&semaphore, &value) in waits {
                order.host_saw_semaphore(SemaphoreValue { semaphore, value });
            }
        })
    }
}

unsafe extern "system" fn semaphore_value(
    device: vk::Device,
    semaphore: vk::Semaphore,
    value: *mut u64,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the value is read only after a success.
    unsafe {
        let layer = Capture::of(device);
        let result =
            (layer.below().fp_v1_2().get_semaphore_counter_value)(device, semaphore, value);
        layer.after_wait(result, |order| {
            order.host_saw_semaphore(SemaphoreValue { semaphore, value: *value });
        })
    }
}
