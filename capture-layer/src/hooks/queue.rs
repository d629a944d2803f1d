//! The hooks for submits and presents. None of them waits for the GPU on the layer's behalf.

use std::ffi::{CStr, c_void};

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::chain::Filtered;
use gpu::layer::memory_hooks::{TracksMemory, sparse_binds};
use gpu::layer::{Layer, array, chain, text};

use super::batch_sync;
use crate::tracking::{Capture, SubmitBatch, is_trigger};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkQueueSubmit" => submit, vk::PFN_vkQueueSubmit;
        "vkQueueSubmit2" | "vkQueueSubmit2KHR" => submit2, vk::PFN_vkQueueSubmit2;
        "vkQueueBindSparse" => bind_sparse, vk::PFN_vkQueueBindSparse;
        "vkQueuePresentKHR" => present, vk::PFN_vkQueuePresentKHR;
        "vkQueueBeginDebugUtilsLabelEXT" => begin_label, vk::PFN_vkQueueBeginDebugUtilsLabelEXT;
        "vkQueueInsertDebugUtilsLabelEXT" => insert_label, vk::PFN_vkQueueInsertDebugUtilsLabelEXT;
        "vkQueueEndDebugUtilsLabelEXT" => end_label, vk::PFN_vkQueueEndDebugUtilsLabelEXT;
        "vkAcquireNextImageKHR" => acquire_image, vk::PFN_vkAcquireNextImageKHR;
    }
}

unsafe fn ends_frame(head: *const c_void) -> bool {
    // SAFETY: the caller passes a valid chain.
    let mark = unsafe { chain::find::<vk::FrameBoundaryEXT<'_>>(head) };
    mark.is_some_and(|mark| mark.flags.contains(vk::FrameBoundaryFlagsEXT::FRAME_END))
}

impl Capture {
    /// Runs `call` on copies of the structs, without the frame marks that only this layer knows.
    unsafe fn without_marks<T: Copy>(
        &self,
        infos: &[T],
        head_of: impl Fn(&mut T) -> &mut *const c_void,
        call: impl FnOnce(*const T) -> vk::Result,
    ) -> vk::Result {
        let hidden =
            &[vk::StructureType::FRAME_BOUNDARY_EXT][..usize::from(self.hides_frame_marks)];
        let mut copies = infos.to_vec();
        let filter = |info: &mut T| {
            // SAFETY: the caller passes valid structs, which outlive this call.
            let chain = unsafe { Filtered::new(*head_of(info), hidden) };
            *head_of(info) = chain.head();
            chain
        };
        let _chains: Vec<_> = copies.iter_mut().map(filter).collect();
        self.check_device_lost(call(copies.as_ptr()))
    }
}

unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        let infos = array(infos, count);
        let batch = |info: &vk::SubmitInfo<'_>| SubmitBatch {
            items: layer
                .command_buffers
                .items(array(info.p_command_buffers, info.command_buffer_count).iter().copied()),
            sync: batch_sync::of_submit(info),
            ends_frame: ends_frame(info.p_next),
        };
        let call = |infos| (layer.below().fp_v1_0().queue_submit)(queue, count, infos, fence);
        layer.submit(queue, infos.iter().map(batch).collect(), fence, || {
            layer.without_marks(infos, |it| &mut it.p_next, call)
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
        let layer = Capture::of(queue);
        let infos = array(infos, count);
        let batch = |info: &vk::SubmitInfo2<'_>| {
            let commands = array(info.p_command_buffer_infos, info.command_buffer_info_count);
            SubmitBatch {
                items: layer.command_buffers.items(commands.iter().map(|it| it.command_buffer)),
                sync: batch_sync::of_submit2(info),
                ends_frame: ends_frame(info.p_next),
            }
        };
        let call = |infos| (layer.below().fp_v1_3().queue_submit2)(queue, count, infos, fence);
        layer.submit(queue, infos.iter().map(batch).collect(), fence, || {
            layer.without_marks(infos, |it| &mut it.p_next, call)
        })
    }
}

unsafe extern "system" fn bind_sparse(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::BindSparseInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        let infos = array(infos, count);
        layer.bind_sparse(infos.iter().flat_map(|info| sparse_binds(info)));
        let batch = |info| SubmitBatch {
            items: Vec::new(),
            sync: batch_sync::of_sparse_binds(info),
            ends_frame: false,
        };
        let batches: Vec<_> = infos.iter().map(batch).collect();
        layer.guarded(|| layer.note_order(queue, &batches, fence));
        for info in infos {
            if ends_frame(info.p_next) {
                layer.session.frames.lock().marked();
                layer.save_if_labelled_frame_has_ended();
            }
        }
        let call = |infos| (layer.below().fp_v1_0().queue_bind_sparse)(queue, count, infos, fence);
        layer.without_marks(infos, |it| &mut it.p_next, call)
    }
}

unsafe extern "system" fn present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        let mut frames = layer.session.frames.lock();
        if ends_frame((*info).p_next) {
            frames.marked()
        } else {
            frames.presented()
        }
        drop(frames);
        layer.save_if_labelled_frame_has_ended();
        layer.without_marks(
            array(info, 1),
            |it| &mut it.p_next,
            |info| (layer.swapchain.queue_present_khr)(queue, info),
        )
    }
}

unsafe extern "system" fn begin_label(queue: vk::Queue, label: *const vk::DebugUtilsLabelEXT<'_>) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        if is_trigger(&*label) {
            layer.trigger_by_queue_label();
        }
        layer.begin_queue_label(queue, text((*label).p_label_name).into());
        (layer.debug_utils.queue_begin_debug_utils_label_ext)(queue, label);
    }
}

unsafe extern "system" fn insert_label(queue: vk::Queue, label: *const vk::DebugUtilsLabelEXT<'_>) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        if is_trigger(&*label) {
            layer.trigger_by_queue_label();
        }
        (layer.debug_utils.queue_insert_debug_utils_label_ext)(queue, label);
    }
}

unsafe extern "system" fn end_label(queue: vk::Queue) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        layer.end_queue_label(queue);
        (layer.debug_utils.queue_end_debug_utils_label_ext)(queue);
    }
}

unsafe extern "system" fn acquire_image(
    device: vk::Device,
    swapchain: vk::SwapchainKHR,
    timeout: u64,
    semaphore: vk::Semaphore,
    fence: vk::Fence,
    index: *mut u32,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let acquire = layer.swapchain.acquire_next_image_khr;
        layer.check_device_lost(acquire(device, swapchain, timeout, semaphore, fence, index))
    }
}
