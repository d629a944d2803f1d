//! The hooks for barriers, events, dispatches and the ends of render passes, which only note them.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk::{self, Handle};
use cluster::context::{Accesses, EventHandle, Scope, Stages};
use gpu::hook_by_name;
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array};

use crate::tracking::Capture;
use crate::tracking::order::{BufferPart, RecordedBarrier, RecordedStep};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCmdPipelineBarrier" => barrier, vk::PFN_vkCmdPipelineBarrier;
        "vkCmdPipelineBarrier2" | "vkCmdPipelineBarrier2KHR" => barrier2, vk::PFN_vkCmdPipelineBarrier2;
        "vkCmdSetEvent" => set_event, vk::PFN_vkCmdSetEvent;
        "vkCmdSetEvent2" | "vkCmdSetEvent2KHR" => set_event2, vk::PFN_vkCmdSetEvent2;
        "vkCmdWaitEvents" => wait_events, vk::PFN_vkCmdWaitEvents;
        "vkCmdWaitEvents2" | "vkCmdWaitEvents2KHR" => wait_events2, vk::PFN_vkCmdWaitEvents2;
        "vkCmdDispatch" => dispatch, vk::PFN_vkCmdDispatch;
        "vkCmdDispatchBase" | "vkCmdDispatchBaseKHR" => dispatch_base, vk::PFN_vkCmdDispatchBase;
        "vkCmdDispatchIndirect" => dispatch_indirect, vk::PFN_vkCmdDispatchIndirect;
        "vkCmdBeginRenderPass" => begin_pass, vk::PFN_vkCmdBeginRenderPass;
        "vkCmdBeginRenderPass2" | "vkCmdBeginRenderPass2KHR" => begin_pass2, vk::PFN_vkCmdBeginRenderPass2;
        "vkCmdEndRenderPass" => end_pass, vk::PFN_vkCmdEndRenderPass;
        "vkCmdEndRenderPass2" | "vkCmdEndRenderPass2KHR" => end_pass2, vk::PFN_vkCmdEndRenderPass2;
    }
}

/// The barriers of a call in the older form, which all have the call's stages.
fn older_barriers(
    stages: [vk::PipelineStageFlags; 2],
    memory: &[vk::MemoryBarrier<'_>],
    buffers: &[vk::BufferMemoryBarrier<'_>],
) -> Vec<RecordedBarrier> {
    let barrier = |accesses: [vk::AccessFlags; 2], part| {
        let [source, destination] = [0, 1].map(|side| {
            Scope::new(
                Stages(stages[side].as_raw().into()),
                Accesses(accesses[side].as_raw().into()),
            )
        });
        RecordedBarrier { source, destination, part }
    };
    let of_memory = memory.iter().map(|it| barrier([it.src_access_mask, it.dst_access_mask], None));
    let of_buffers = buffers.iter().map(|it| {
        let part = BufferPart { buffer: it.buffer, offset: it.offset, size: it.size };
        barrier([it.src_access_mask, it.dst_access_mask], Some(part))
    });
    let mut barriers: Vec<_> = of_memory.chain(of_buffers).collect();
    if barriers.is_empty() {
        barriers.push(barrier(Default::default(), None));
    }
    barriers
}

/// # Safety
/// The struct is valid.
unsafe fn newer_barriers(info: &vk::DependencyInfo<'_>) -> Vec<RecordedBarrier> {
    // The three kinds of barrier share these members, but no type.
    macro_rules! barrier {
        ($it:ident, $part:expr) => {
            RecordedBarrier {
                source: Scope::new(
                    Stages($it.src_stage_mask.as_raw()),
                    Accesses($it.src_access_mask.as_raw()),
                ),
                destination: Scope::new(
                    Stages($it.dst_stage_mask.as_raw()),
                    Accesses($it.dst_access_mask.as_raw()),
                ),
                part: $part,
            }
        };
    }
    // SAFETY: as this function's own.
    let memory = unsafe { array(info.p_memory_barriers, info.memory_barrier_count) };
    // SAFETY: as above.
    let buffers = unsafe { array(info.p_buffer_memory_barriers, info.buffer_memory_barrier_count) };
    // SAFETY: as above.
    let images = unsafe { array(info.p_image_memory_barriers, info.image_memory_barrier_count) };
    let of_memory = memory.iter().map(|it| barrier!(it, None));
    let of_buffers = buffers.iter().map(|it| {
        barrier!(it, Some(BufferPart { buffer: it.buffer, offset: it.offset, size: it.size }))
    });
    let of_images = images.iter().map(|it| barrier!(it, None).without_accesses());
    of_memory.chain(of_buffers).chain(of_images).collect()
}

fn set_step(event: vk::Event, barriers: &[RecordedBarrier]) -> RecordedStep {
    let stages = barriers.iter().fold(Stages::NONE, |all, it| all | it.source.stages);
    RecordedStep::SetEvent(EventHandle(event.as_raw()), stages)
}

fn wait_step(events: &[vk::Event], barriers: Vec<RecordedBarrier>) -> RecordedStep {
    let events = events.iter().map(|event| EventHandle(event.as_raw())).collect();
    RecordedStep::WaitEvents(Arc::new((events, barriers)))
}

unsafe extern "system" fn barrier(
    handle: vk::CommandBuffer,
    source: vk::PipelineStageFlags,
    destination: vk::PipelineStageFlags,
    flags: vk::DependencyFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier<'_>,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier<'_>,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let memory = array(memory, memory_count);
        let buffers = array(buffers, buffer_count);
        let barriers = older_barriers([source, destination], memory, buffers);
        layer.note_step(handle, RecordedStep::Barriers(barriers.into()));
        let images = array(images, image_count);
        let below = layer.below();
        below.cmd_pipeline_barrier(handle, source, destination, flags, memory, buffers, images);
    }
}

unsafe extern "system" fn barrier2(handle: vk::CommandBuffer, info: *const vk::DependencyInfo<'_>) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        layer.note_step(handle, RecordedStep::Barriers(newer_barriers(&*info).into()));
        layer.below().cmd_pipeline_barrier2(handle, &*info);
    }
}

unsafe extern "system" fn wait_events(
    handle: vk::CommandBuffer,
    event_count: u32,
    events: *const vk::Event,
    source: vk::PipelineStageFlags,
    destination: vk::PipelineStageFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier<'_>,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier<'_>,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let events = array(events, event_count);
        let memory = array(memory, memory_count);
        let buffers = array(buffers, buffer_count);
        let barriers = older_barriers([source, destination], memory, buffers);
        layer.note_step(handle, wait_step(events, barriers));
        let images = array(images, image_count);
        layer.below().cmd_wait_events(handle, events, source, destination, memory, buffers, images);
    }
}

unsafe extern "system" fn wait_events2(
    handle: vk::CommandBuffer,
    count: u32,
    events: *const vk::Event,
    infos: *const vk::DependencyInfo<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        for (&event, info) in array(events, count).iter().zip(array(infos, count)) {
            layer.note_step(handle, wait_step(&[event], newer_barriers(info)));
        }
        (layer.below().fp_v1_3().cmd_wait_events2)(handle, count, events, infos);
    }
}

/// Declares hooks that note one step and then make the program's call.
macro_rules! steps {
    ($($name:ident($($argument:ident: $type:ty),*) => $table:ident.$function:ident, $step:expr;)*) => {$(
        unsafe extern "system" fn $name(handle: vk::CommandBuffer, $($argument: $type),*) {
            // SAFETY: the arguments are those of a valid call.
            unsafe {
                let layer = Capture::of(handle);
                layer.note_step(handle, $step);
                (layer.below().$table().$function)(handle, $($argument),*);
            }
        }
    )*};
}

steps! {
    set_event(event: vk::Event, stages: vk::PipelineStageFlags)
        => fp_v1_0.cmd_set_event, RecordedStep::SetEvent(EventHandle(event.as_raw()), Stages(stages.as_raw().into()));
    set_event2(event: vk::Event, info: *const vk::DependencyInfo<'_>)
        => fp_v1_3.cmd_set_event2, set_step(event, &newer_barriers(&*info));
    dispatch(x: u32, y: u32, z: u32) => fp_v1_0.cmd_dispatch, RecordedStep::Dispatch;
    dispatch_base(base_x: u32, base_y: u32, base_z: u32, x: u32, y: u32, z: u32)
        => fp_v1_1.cmd_dispatch_base, RecordedStep::Dispatch;
    dispatch_indirect(buffer: vk::Buffer, offset: vk::DeviceSize)
        => fp_v1_0.cmd_dispatch_indirect, RecordedStep::Dispatch;
    begin_pass(info: *const vk::RenderPassBeginInfo<'_>, contents: vk::SubpassContents)
        => fp_v1_0.cmd_begin_render_pass, RecordedStep::BeginRenderPass((*info).render_pass);
    begin_pass2(info: *const vk::RenderPassBeginInfo<'_>, subpass: *const vk::SubpassBeginInfo<'_>)
        => fp_v1_2.cmd_begin_render_pass2, RecordedStep::BeginRenderPass((*info).render_pass);
    end_pass() => fp_v1_0.cmd_end_render_pass, RecordedStep::EndRenderPass;
    end_pass2(subpass: *const vk::SubpassEndInfo<'_>)
        => fp_v1_2.cmd_end_render_pass2, RecordedStep::EndRenderPass;
}
