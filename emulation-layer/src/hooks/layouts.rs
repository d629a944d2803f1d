//! Pipeline layouts and descriptor update templates, which a split may have to name again.

use std::ffi::CStr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use super::descriptors::{PARTITIONED, translate_type};
use crate::device::Emulation;
use crate::recording::command_buffers::TemplateData;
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
        Emulation::of(device).recordings.templates.lock().remove(&template);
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
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let recordings = &Emulation::of(device).recordings;
        let entries =
            array((*info).p_descriptor_update_entries, (*info).descriptor_update_entry_count);
        let (for_driver, data) = translate_entries(entries);
        let info = vk::DescriptorUpdateTemplateCreateInfo {
            p_descriptor_update_entries: for_driver.as_ptr(),
            ..*info
        };
        let create = recordings.gpu.device.fp_v1_1().create_descriptor_update_template;
        let result = create(device, &info, allocator, created);
        if result == vk::Result::SUCCESS {
            recordings.templates.lock().insert(*created, data);
        }
        result
    }
}

/// Handles are packed, because the validation layer ignores the stride between acceleration structures.
fn translate_entries(
    entries: &[vk::DescriptorUpdateTemplateEntry],
) -> (Vec<vk::DescriptorUpdateTemplateEntry>, TemplateData) {
    const HANDLE_SIZE: usize = size_of::<vk::AccelerationStructureKHR>();
    let size = entries.iter().map(end_of_entry).max().unwrap_or(0);
    let mut for_driver = entries.to_vec();
    let mut address_offsets = Vec::new();
    for entry in for_driver.iter_mut().filter(|it| it.descriptor_type == PARTITIONED) {
        let first_handle = size.next_multiple_of(HANDLE_SIZE) + HANDLE_SIZE * address_offsets.len();
        let indices = 0..entry.descriptor_count as usize;
        address_offsets.extend(indices.map(|index| entry.offset + entry.stride * index));
        entry.offset = first_handle;
        entry.stride = HANDLE_SIZE;
        translate_type(&mut entry.descriptor_type);
    }
    (for_driver, TemplateData { size, address_offsets: address_offsets.into() })
}

fn end_of_entry(entry: &vk::DescriptorUpdateTemplateEntry) -> usize {
    let count = entry.descriptor_count as usize;
    if entry.descriptor_type == vk::DescriptorType::INLINE_UNIFORM_BLOCK {
        // Its count is in bytes, and its stride is ignored.
        return entry.offset + count;
    }
    let element_size = match Descriptor::of(entry.descriptor_type) {
        _ if entry.descriptor_type == PARTITIONED => size_of::<vk::DeviceAddress>(),
        Descriptor::Image => size_of::<vk::DescriptorImageInfo>(),
        Descriptor::Buffer => size_of::<vk::DescriptorBufferInfo>(),
        Descriptor::TexelView | Descriptor::Chained => size_of::<u64>(),
    };
    entry.offset + entry.stride * count.saturating_sub(1) + element_size
}
