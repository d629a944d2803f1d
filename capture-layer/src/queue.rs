//! The hooks for submits, presents and waits. None of them waits for the GPU on the layer's behalf.

use std::collections::VecDeque;
use std::ffi::{CStr, c_void};
use std::sync::Arc;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::chain::{self, Filtered};
use gpu::layer::memory_hooks::{TracksMemory, sparse_binds};
use gpu::layer::{Layer, Ticket, array, text};

use crate::commands::Item;
use crate::device::Capture;
use crate::frames::FrameCounter;
use crate::ledger::Execution;
use crate::session::plant_panic;

/// Bounds the labels of a program that never ends them.
const MAX_LABEL_DEPTH: usize = 64;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkQueueSubmit" => submit, vk::PFN_vkQueueSubmit;
        "vkQueueSubmit2" | "vkQueueSubmit2KHR" => submit2, vk::PFN_vkQueueSubmit2;
        "vkQueueBindSparse" => bind_sparse, vk::PFN_vkQueueBindSparse;
        "vkQueuePresentKHR" => present, vk::PFN_vkQueuePresentKHR;
        "vkQueueBeginDebugUtilsLabelEXT" => begin_label, vk::PFN_vkQueueBeginDebugUtilsLabelEXT;
        "vkQueueEndDebugUtilsLabelEXT" => end_label, vk::PFN_vkQueueEndDebugUtilsLabelEXT;
        "vkSignalSemaphore" | "vkSignalSemaphoreKHR" => signal_semaphore, vk::PFN_vkSignalSemaphore;
        "vkQueueWaitIdle" => queue_wait_idle, vk::PFN_vkQueueWaitIdle;
        "vkDeviceWaitIdle" => device_wait_idle, vk::PFN_vkDeviceWaitIdle;
        "vkWaitForFences" => wait_for_fences, vk::PFN_vkWaitForFences;
        "vkGetFenceStatus" => fence_status, vk::PFN_vkGetFenceStatus;
        "vkWaitSemaphores" | "vkWaitSemaphoresKHR" => wait_semaphores, vk::PFN_vkWaitSemaphores;
        "vkGetSemaphoreCounterValue" | "vkGetSemaphoreCounterValueKHR" =>
            semaphore_value, vk::PFN_vkGetSemaphoreCounterValue;
        "vkAcquireNextImageKHR" => acquire_image, vk::PFN_vkAcquireNextImageKHR;
    }
}

/// The open debug labels of a queue.
#[derive(Default)]
pub struct Labels {
    of_queue: Vec<Arc<str>>,
    /// A label may begin in one command buffer and end in a later one.
    of_commands: Vec<Arc<str>>,
}

fn open_label(labels: &mut Vec<Arc<str>>, label: Arc<str>) {
    if labels.len() == MAX_LABEL_DEPTH {
        labels.remove(0);
    }
    labels.push(label);
}

/// One batch of a submit.
struct Batch {
    items: Vec<Item>,
    ends_frame: bool,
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
        self.observed(call(copies.as_ptr()))
    }

    /// Notes a submit's cluster commands before the GPU can run them.
    fn before_submit(&self, queue: vk::Queue, batches: Vec<Batch>) -> Option<Ticket> {
        self.session.look_for_triggers();
        let has_work = batches
            .iter()
            .flat_map(|batch| &batch.items)
            .any(|item| matches!(item, Item::Command(_)));
        if has_work {
            plant_panic("submit");
            // Only work that has finished is read here, so this slows the program but cannot deadlock it.
            let must_wait = !self.session.config.allows_gaps && self.source.is_behind();
            if must_wait || self.source.ledger.lock().space.has_unbinds_waiting() {
                self.session.catch_up();
            }
        }
        self.publish(has_work);

        // The frames stay locked, so that a frame never looks over before its work is in the ledger.
        let mut frames = self.session.frames.lock();
        let ticket = self.session.next_ticket();
        let executions = self.executions(queue, ticket, batches, &mut frames);
        frames.submitted();
        has_work.then(|| {
            self.source.ledger.lock().add(ticket, queue, executions);
            ticket
        })
    }

    /// Earlier work may be waiting for this call, and may then read buffers that are newer than it.
    fn publish(&self, adds_work: bool) {
        let mut ledger = self.source.ledger.lock();
        if adds_work || !ledger.submissions.is_empty() {
            let published = ledger.publish(&self.source.gpu, &self.source.passes);
            drop(ledger);
            if let Err(error) = published {
                self.session.fail(&error.to_string());
            }
        }
    }

    fn executions(
        &self,
        queue: vk::Queue,
        ticket: Ticket,
        batches: Vec<Batch>,
        frames: &mut FrameCounter,
    ) -> VecDeque<Execution> {
        let mut all_labels = self.labels.lock();
        let Labels { of_queue, of_commands } = all_labels.entry(queue).or_default();
        let mut executions = VecDeque::new();
        for batch in batches {
            for item in batch.items {
                match item {
                    Item::BeginLabel(label) => open_label(of_commands, label),
                    Item::EndLabel => drop(of_commands.pop()),
                    Item::Command(site) => {
                        let labels = [&of_queue[..], of_commands].concat();
                        executions.push_back(Execution {
                            site,
                            ticket,
                            frame: frames.add_work(),
                            labels,
                        });
                    }
                }
            }
            if batch.ends_frame {
                frames.marked();
            }
        }
        executions
    }

    /// Follows the program's work with a fence of ours, which tells when all of it has been logged.
    unsafe fn after_submit(
        &self,
        queue: vk::Queue,
        ticket: Ticket,
        result: vk::Result,
    ) -> ash::prelude::VkResult<()> {
        if result != vk::Result::SUCCESS {
            self.source.ledger.lock().submissions.retain(|submission| submission.ticket != ticket);
            return Ok(());
        }
        let (device, spare) = (self.below(), self.source.ledger.lock().spare_fences.pop());
        // SAFETY: a spare fence is signalled and ours alone, and the program's call holds the queue.
        let (fence, submitted) = unsafe {
            let fence = match spare {
                Some(fence) => device.reset_fences(&[fence]).map(|()| fence),
                None => device.create_fence(&vk::FenceCreateInfo::default(), None),
            }?;
            (fence, device.queue_submit(queue, &[], fence))
        };
        let mut ledger = self.source.ledger.lock();
        match ledger
            .submissions
            .iter_mut()
            .rfind(|it| it.ticket == ticket)
            .filter(|_| submitted.is_ok())
        {
            Some(submission) => submission.fence = fence,
            None => ledger.spare_fences.push(fence),
        }
        self.session.wake();
        submitted
    }

    unsafe fn submit(
        &self,
        queue: vk::Queue,
        batches: Vec<Batch>,
        call: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        let ticket = self.guarded(|| self.before_submit(queue, batches)).flatten();
        let result = call();
        if let Some(ticket) = ticket {
            // SAFETY: this is inside the program's call on the queue.
            self.guarded(|| match unsafe { self.after_submit(queue, ticket, result) } {
                Ok(()) => {}
                Err(vk::Result::ERROR_DEVICE_LOST) => self.session.device_lost(self.source.id),
                Err(error) => self.session.fail(&gpu::Error::from(error).to_string()),
            });
        }
        result
    }

    /// A program that waits for all work is stalled anyway, and may be about to exit abruptly.
    fn after_idle(&self, result: vk::Result) -> vk::Result {
        if result == vk::Result::SUCCESS && !self.session.config.allows_gaps {
            self.guarded(|| self.session.catch_up());
        }
        self.observed(result)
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
        let (layer, infos) = (Capture::of(queue), array(infos, count));
        let batch = |info: &vk::SubmitInfo<'_>| Batch {
            items: layer
                .command_buffers
                .items(array(info.p_command_buffers, info.command_buffer_count).iter().copied()),
            ends_frame: ends_frame(info.p_next),
        };
        let call = |infos| (layer.below().fp_v1_0().queue_submit)(queue, count, infos, fence);
        layer.submit(queue, infos.iter().map(batch).collect(), || {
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
        let (layer, infos) = (Capture::of(queue), array(infos, count));
        let batch = |info: &vk::SubmitInfo2<'_>| {
            let commands = array(info.p_command_buffer_infos, info.command_buffer_info_count);
            Batch {
                items: layer.command_buffers.items(commands.iter().map(|it| it.command_buffer)),
                ends_frame: ends_frame(info.p_next),
            }
        };
        let call = |infos| (layer.below().fp_v1_3().queue_submit2)(queue, count, infos, fence);
        layer.submit(queue, infos.iter().map(batch).collect(), || {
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
        let (layer, infos) = (Capture::of(queue), array(infos, count));
        layer.track(|space| {
            let ticket = layer.session.next_ticket();
            for bind in infos.iter().flat_map(|info| sparse_binds(info)) {
                // Work that was submitted earlier may not have read the range yet.
                if bind.memory == vk::DeviceMemory::null() {
                    space.unbind_after(bind, ticket)
                } else {
                    space.back(bind)
                }
            }
        });
        layer.guarded(|| layer.publish(false));
        infos
            .iter()
            .filter(|info| ends_frame(info.p_next))
            .for_each(|_| layer.session.frames.lock().marked());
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
        open_label(
            &mut layer.labels.lock().entry(queue).or_default().of_queue,
            text((*label).p_label_name).into(),
        );
        (layer.debug_utils.queue_begin_debug_utils_label_ext)(queue, label);
    }
}

unsafe extern "system" fn end_label(queue: vk::Queue) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        let layer = Capture::of(queue);
        layer.labels.lock().entry(queue).or_default().of_queue.pop();
        (layer.debug_utils.queue_end_debug_utils_label_ext)(queue);
    }
}

unsafe extern "system" fn signal_semaphore(
    device: vk::Device,
    info: *const vk::SemaphoreSignalInfo<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.guarded(|| layer.publish(false));
        (layer.below().fp_v1_2().signal_semaphore)(device, info)
    }
}

/// Declares hooks that make the program's call and then show its result to a method of the layer.
macro_rules! results {
    ($($name:ident($first:ident: $first_type:ty $(, $argument:ident: $type:ty)*) => |$layer:ident| $function:expr, $then:ident;)*) => {$(
        unsafe extern "system" fn $name($first: $first_type $(, $argument: $type)*) -> vk::Result {
            // SAFETY: the arguments are those of a valid call.
            unsafe {
                let $layer = Capture::of($first);
                $layer.$then(($function)($first $(, $argument)*))
            }
        }
    )*};
}

results! {
    queue_wait_idle(queue: vk::Queue) => |layer| layer.below().fp_v1_0().queue_wait_idle, after_idle;
    device_wait_idle(device: vk::Device) => |layer| layer.below().fp_v1_0().device_wait_idle, after_idle;
    wait_for_fences(device: vk::Device, count: u32, fences: *const vk::Fence, all: vk::Bool32, timeout: u64)
        => |layer| layer.below().fp_v1_0().wait_for_fences, observed;
    fence_status(device: vk::Device, fence: vk::Fence)
        => |layer| layer.below().fp_v1_0().get_fence_status, observed;
    wait_semaphores(device: vk::Device, info: *const vk::SemaphoreWaitInfo<'_>, timeout: u64)
        => |layer| layer.below().fp_v1_2().wait_semaphores, observed;
    semaphore_value(device: vk::Device, semaphore: vk::Semaphore, value: *mut u64)
        => |layer| layer.below().fp_v1_2().get_semaphore_counter_value, observed;
    acquire_image(device: vk::Device, swapchain: vk::SwapchainKHR, timeout: u64, semaphore: vk::Semaphore,
        fence: vk::Fence, index: *mut u32) => |layer| layer.swapchain.acquire_next_image_khr, observed;
}
