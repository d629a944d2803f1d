//! The hooks that put work on a queue.

use std::ffi::{CStr, CString, c_void};

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::memory_hooks::{TracksMemory, sparse_binds};
use gpu::layer::{Layer, array, chain, text};

use crate::device::Emulation;
use crate::queue::backlog::{DeferredCall, SemaphoreValue, Semaphores, Work};
use crate::queue::submit_chain::SubmitChain;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkGetDeviceQueue" => get_queue, vk::PFN_vkGetDeviceQueue;
        "vkGetDeviceQueue2" => get_queue2, vk::PFN_vkGetDeviceQueue2;
        "vkCreateSemaphore" => create_semaphore, vk::PFN_vkCreateSemaphore;
        "vkQueueSubmit" => submit, vk::PFN_vkQueueSubmit;
        "vkQueueSubmit2" | "vkQueueSubmit2KHR" => submit2, vk::PFN_vkQueueSubmit2;
        "vkQueueBindSparse" => bind_sparse, vk::PFN_vkQueueBindSparse;
        "vkQueuePresentKHR" => present, vk::PFN_vkQueuePresentKHR;
        "vkQueueBeginDebugUtilsLabelEXT" => label::<true>, vk::PFN_vkQueueBeginDebugUtilsLabelEXT;
        "vkQueueInsertDebugUtilsLabelEXT" => label::<false>, vk::PFN_vkQueueInsertDebugUtilsLabelEXT;
        "vkQueueEndDebugUtilsLabelEXT" => end_label, vk::PFN_vkQueueEndDebugUtilsLabelEXT;
    }
}

unsafe extern "system" fn get_queue(
    device: vk::Device,
    family: u32,
    index: u32,
    queue: *mut vk::Queue,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        *queue = layer.below().get_device_queue(family, index);
        layer.queues.families.lock().insert(*queue, family);
    }
}

unsafe extern "system" fn get_queue2(
    device: vk::Device,
    info: *const vk::DeviceQueueInfo2<'_>,
    queue: *mut vk::Queue,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        *queue = layer.below().get_device_queue2(&*info);
        layer.queues.families.lock().insert(*queue, (*info).queue_family_index);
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
        let layer = Emulation::of(device);
        let result = (layer.below().fp_v1_0().create_semaphore)(device, info, allocator, created);
        if result == vk::Result::SUCCESS {
            let timelines = &mut layer.queues.backlog.state.lock().timelines;
            match chain::find::<vk::SemaphoreTypeCreateInfo<'_>>((*info).p_next) {
                Some(kind) if kind.semaphore_type == vk::SemaphoreType::TIMELINE => {
                    timelines.insert(*created)
                }
                _ => timelines.remove(&*created),
            };
        }
        result
    }
}

/// The semaphores of a batch whose timeline values are in its chain.
unsafe fn chained_semaphores(
    head: *const c_void,
    waits: &[vk::Semaphore],
    signals: &[vk::Semaphore],
) -> Semaphores {
    let points = |semaphores: &[vk::Semaphore], values: &[u64]| -> Vec<SemaphoreValue> {
        semaphores.iter().copied().zip(values.iter().copied().chain(std::iter::repeat(0))).collect()
    };
    // SAFETY: the caller passes a valid chain.
    unsafe {
        let values =
            chain::find::<vk::TimelineSemaphoreSubmitInfo<'_>>(head).copied().unwrap_or_default();
        Semaphores {
            waits: points(
                waits,
                array(values.p_wait_semaphore_values, values.wait_semaphore_value_count),
            ),
            signals: points(
                signals,
                array(values.p_signal_semaphore_values, values.signal_semaphore_value_count),
            ),
            ..Semaphores::default()
        }
    }
}

/// The fence goes with the last batch. Waiting on it then covers every semaphore signal too.
fn with_fence(mut batches: Vec<(Semaphores, Work)>, fence: vk::Fence) -> Vec<(Semaphores, Work)> {
    match batches.last_mut() {
        Some((semaphores, _)) => semaphores.fence = fence,
        None => batches.push((
            Semaphores { fence, ..Semaphores::default() },
            Work::Steps(Vec::new(), Box::default()),
        )),
    }
    batches
}

unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(queue);
        let batch = |info: &vk::SubmitInfo<'_>| {
            let waits = array(info.p_wait_semaphores, info.wait_semaphore_count);
            let signals = array(info.p_signal_semaphores, info.signal_semaphore_count);
            let commands = array(info.p_command_buffers, info.command_buffer_count).iter().copied();
            (
                chained_semaphores(info.p_next, waits, signals),
                Work::Steps(
                    layer.recordings.steps(commands),
                    Box::new(SubmitChain::new(info.p_next)),
                ),
            )
        };
        let batches = with_fence(array(infos, count).iter().map(batch).collect(), fence);
        layer.queues.call_or_defer(queue, batches, || {
            (layer.below().fp_v1_0().queue_submit)(queue, count, infos, fence)
        })
    }
}

unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(queue);
        let points = |infos, count| {
            array(infos, count)
                .iter()
                .map(|info: &vk::SemaphoreSubmitInfo<'_>| (info.semaphore, info.value))
                .collect()
        };
        let batch = |info: &vk::SubmitInfo2<'_>| {
            let semaphores = Semaphores {
                waits: points(info.p_wait_semaphore_infos.cast(), info.wait_semaphore_info_count),
                signals: points(
                    info.p_signal_semaphore_infos.cast(),
                    info.signal_semaphore_info_count,
                ),
                ..Semaphores::default()
            };
            let commands =
                array(info.p_command_buffer_infos, info.command_buffer_info_count).iter();
            let steps = layer.recordings.steps(commands.map(|info| info.command_buffer));
            let mut chain = Box::new(SubmitChain::new(info.p_next));
            if info.flags.contains(vk::SubmitFlags::PROTECTED) {
                chain.protected = Some(vk::ProtectedSubmitInfo::default().protected_submit(true));
            }
            (semaphores, Work::Steps(steps, chain))
        };
        let batches = with_fence(array(infos, count).iter().map(batch).collect(), fence);
        layer.queues.call_or_defer(queue, batches, || {
            (layer.below().fp_v1_3().queue_submit2)(queue, count, infos, fence)
        })
    }
}

/// Copies a sparse bind, to be made later without its waits.
unsafe fn bind_later(queue: vk::Queue, info: &vk::BindSparseInfo<'_>) -> DeferredCall {
    // SAFETY: the caller passes a valid struct.
    let buffers: Vec<_> = unsafe {
        array(info.p_buffer_binds, info.buffer_bind_count)
            .iter()
            .map(|it| (it.buffer, array(it.p_binds, it.bind_count).to_vec()))
            .collect()
    };
    // SAFETY: as above.
    let opaque: Vec<_> = unsafe {
        array(info.p_image_opaque_binds, info.image_opaque_bind_count)
            .iter()
            .map(|it| (it.image, array(it.p_binds, it.bind_count).to_vec()))
            .collect()
    };
    // SAFETY: as above.
    let images: Vec<_> = unsafe {
        array(info.p_image_binds, info.image_bind_count)
            .iter()
            .map(|it| (it.image, array(it.p_binds, it.bind_count).to_vec()))
            .collect()
    };
    Box::new(move |shared, semaphores| {
        let buffers: Vec<_> = buffers
            .iter()
            .map(|it| vk::SparseBufferMemoryBindInfo::default().buffer(it.0).binds(&it.1))
            .collect();
        let opaque: Vec<_> = opaque
            .iter()
            .map(|it| vk::SparseImageOpaqueMemoryBindInfo::default().image(it.0).binds(&it.1))
            .collect();
        let images: Vec<_> = images
            .iter()
            .map(|it| vk::SparseImageMemoryBindInfo::default().image(it.0).binds(&it.1))
            .collect();
        let (signals, values): (Vec<_>, Vec<_>) = semaphores.signals.iter().copied().unzip();
        let mut values =
            vk::TimelineSemaphoreSubmitInfo::default().signal_semaphore_values(&values);
        let mut info = vk::BindSparseInfo::default()
            .buffer_binds(&buffers)
            .image_opaque_binds(&opaque)
            .image_binds(&images)
            .signal_semaphores(&signals);
        if semaphores.has_values {
            info = info.push_next(&mut values);
        }
        // SAFETY: this is the program's own call, made by the queue's thread.
        unsafe {
            (shared.gpu.device.fp_v1_0().queue_bind_sparse)(queue, 1, &info, semaphores.fence)
        }
    })
}

unsafe extern "system" fn bind_sparse(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::BindSparseInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(queue);
        let batch = |info: &vk::BindSparseInfo<'_>| {
            let waits = array(info.p_wait_semaphores, info.wait_semaphore_count);
            let signals = array(info.p_signal_semaphores, info.signal_semaphore_count);
            (
                chained_semaphores(info.p_next, waits, signals),
                Work::Bind(sparse_binds(info), bind_later(queue, info)),
            )
        };
        let batches = with_fence(array(infos, count).iter().map(batch).collect(), fence);
        layer.queues.call_or_defer(queue, batches, || {
            (layer.below().fp_v1_0().queue_bind_sparse)(queue, count, infos, fence)
        })
    }
}

unsafe extern "system" fn present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(queue);
        let waits = array((*info).p_wait_semaphores, (*info).wait_semaphore_count);
        let semaphores = chained_semaphores(std::ptr::null(), waits, &[]);
        layer.queues.call_after(
            |state| state.must_wait_for(usize::MAX, queue, &semaphores),
            || (layer.swapchain.queue_present_khr)(queue, info),
        )
    }
}

/// Makes a call that returns nothing, in its place among the queue's work.
fn in_order(layer: &Emulation, queue: vk::Queue, call: impl Fn() + Clone + Send + 'static) {
    let now = move || {
        call();
        vk::Result::SUCCESS
    };
    let later = now.clone();
    let batch = (Semaphores::default(), Work::Call(Box::new(move |_, _| later())));
    let _ = layer.queues.call_or_defer(queue, vec![batch], now);
}

unsafe extern "system" fn label<const BEGIN: bool>(
    queue: vk::Queue,
    label: *const vk::DebugUtilsLabelEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Emulation::of(queue) };
    // SAFETY: as above.
    let name = unsafe { text((*label).p_label_name) };
    // SAFETY: as above.
    let color = unsafe { (*label).color };
    let name = CString::new(name).unwrap_or_default();
    let functions = &layer.debug_utils;
    let call = if BEGIN {
        functions.queue_begin_debug_utils_label_ext
    } else {
        functions.queue_insert_debug_utils_label_ext
    };
    // SAFETY: this is the program's own call.
    in_order(layer, queue, move || unsafe {
        call(queue, &vk::DebugUtilsLabelEXT::default().label_name(&name).color(color))
    });
}

unsafe extern "system" fn end_label(queue: vk::Queue) {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Emulation::of(queue) };
    let call = layer.debug_utils.queue_end_debug_utils_label_ext;
    // SAFETY: this is the program's own call.
    in_order(layer, queue, move || unsafe { call(queue) });
}
