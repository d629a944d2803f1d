//! Transform feedback.

use ash::vk::{self, BufferUsageFlags as Usage};
use gpu::address_commands::BindTransformFeedbackBuffer2Info;
use gpu::layer::array;

use super::call::{Place, older, record};

pub unsafe extern "system" fn bind(
    handle: vk::CommandBuffer,
    first: u32,
    count: u32,
    infos: *const BindTransformFeedbackBuffer2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdBindTransformFeedbackBuffers2EXT", handle, |layer| {
            for (binding, info) in (first..).zip(array(infos, count)) {
                let place = layer.place(
                    "addressRange",
                    info.range,
                    Usage::TRANSFORM_FEEDBACK_BUFFER_EXT,
                )?;
                let bind = older!(PFN_vkCmdBindTransformFeedbackBuffersEXT);
                bind(handle, binding, 1, &place.buffer, &place.offset, &info.range.size);
            }
            Ok(())
        })
    }
}

unsafe fn record_with_counters(
    command: &'static str,
    handle: vk::CommandBuffer,
    first: u32,
    counters: &[BindTransformFeedbackBuffer2Info],
    call: vk::PFN_vkCmdBeginTransformFeedbackEXT,
) {
    // SAFETY: the caller passes the arguments of a valid call.
    unsafe {
        record(command, handle, |layer| {
            let usage = Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
            let mut buffers = Vec::new();
            let mut offsets = Vec::new();
            for counter in counters {
                let place = layer.optional_place("pCounterInfos", counter.range, usage)?;
                buffers.push(place.buffer);
                offsets.push(place.offset);
            }
            if counters.is_empty() {
                call(handle, first, 0, std::ptr::null(), std::ptr::null());
            } else {
                call(handle, first, buffers.len() as u32, buffers.as_ptr(), offsets.as_ptr());
            }
            Ok(())
        })
    }
}

pub unsafe extern "system" fn begin(
    handle: vk::CommandBuffer,
    first: u32,
    count: u32,
    infos: *const BindTransformFeedbackBuffer2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let call = older!(PFN_vkCmdBeginTransformFeedbackEXT);
        record_with_counters(
            "vkCmdBeginTransformFeedback2EXT",
            handle,
            first,
            array(infos, count),
            call,
        )
    }
}

pub unsafe extern "system" fn end(
    handle: vk::CommandBuffer,
    first: u32,
    count: u32,
    infos: *const BindTransformFeedbackBuffer2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let call = older!(PFN_vkCmdEndTransformFeedbackEXT);
        record_with_counters(
            "vkCmdEndTransformFeedback2EXT",
            handle,
            first,
            array(infos, count),
            call,
        )
    }
}

pub unsafe extern "system" fn draw(
    handle: vk::CommandBuffer,
    instances: u32,
    first_instance: u32,
    counter: *const BindTransformFeedbackBuffer2Info,
    skipped_bytes: u32,
    stride: u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        record("vkCmdDrawIndirectByteCount2EXT", handle, |layer| {
            let Place { buffer, offset } =
                layer.place("pCounterInfo", (*counter).range, Usage::INDIRECT_BUFFER)?;
            let draw = older!(PFN_vkCmdDrawIndirectByteCountEXT);
            draw(handle, instances, first_instance, buffer, offset, skipped_bytes, stride);
            Ok(())
        })
    }
}
