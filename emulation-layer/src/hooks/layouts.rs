//! Pipeline layouts and descriptor update templates, which a split may have to name again.

use std::ffi::CStr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use crate::device::Emulation;
use crate::recording::deep_copy::Descriptor;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkDestroyPipelineLayout" => destroy_layout, vk::PFN_vkDestroyPipelineLayout;
        "vkCreateDescriptorUpdateTemplate" | "vkCreateDescriptorUpdateTemplateKHR" =>
            create_template, vk::PFN_vkCreateDescriptorUpdateTemplate;
        "vkDestroyDescriptorUpdateTemplate" | "vkDestroyDescriptorUpdateTemplateKHR" =>
            destroy_template, vk::PFN_vkDestroyDescriptorUpdateTemplate;
    }
}

unsafe fn destroy_later(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks<'_>,
    destroy: impl FnOnce(&ash::Device, Option<&vk::AllocationCallbacks<'_>>) + Send + 'static,
) {
    // SAFETY: the caller passes the arguments of a valid call.
    let recordings = unsafe { &Emulation::of(device).recordings };
    // SAFETY: as above.
    let allocator =
        unsafe { allocator.cast::<vk::AllocationCallbacks<'static>>().as_ref().copied() };
    let destruction = Box::new(move |device: &ash::Device| destroy(device, allocator.as_ref()));
    recordings.change_deferred(|deferred| deferred.destructions.push(destruction));
}

unsafe extern "system" fn destroy_layout(
    device: vk::Device,
    layout: vk::PipelineLayout,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: this is the program's own call, made later.
    unsafe {
        destroy_later(device, allocator, move |device, allocator| {
            device.destroy_pipeline_layout(layout, allocator)
        })
    }
}

unsafe extern "system" fn destroy_template(
    device: vk::Device,
    template: vk::DescriptorUpdateTemplate,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: this is the program's own call, made later.
    unsafe {
        Emulation::of(device).recordings.template_sizes.lock().remove(&template);
        destroy_later(device, allocator, move |device, allocator| {
            device.destroy_descriptor_update_template(template, allocator)
        });
    }
}

unsafe extern "system" fn create_template(
    device: vk::Device,
    info: *const vk::DescriptorUpdateTemplateCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::DescriptorUpdateTemplate,
) -> vk::Result {
    let end = |entry: &vk::DescriptorUpdateTemplateEntry| {
        let element_size = match Descriptor::of(entry.descriptor_type) {
            Descriptor::Image => size_of::<vk::DescriptorImageInfo>(),
            Descriptor::Buffer => size_of::<vk::DescriptorBufferInfo>(),
            Descriptor::TexelView | Descriptor::Chained => size_of::<u64>(),
        };
        (entry.offset
            + entry.stride * (entry.descriptor_count as usize).saturating_sub(1)
            + element_size) as u32
    };
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(device).recordings;
        let result = (recordings.gpu.device.fp_v1_1().create_descriptor_update_template)(
            device, info, allocator, created,
        );
        let entries =
            array((*info).p_descriptor_update_entries, (*info).descriptor_update_entry_count);
        if result == vk::Result::SUCCESS {
            recordings
                .template_sizes
                .lock()
                .insert(*created, entries.iter().map(end).max().unwrap_or(0));
        }
        result
    }
}
