//! The lives of command buffers, and of the objects that their recorded state names.

use std::collections::HashSet;
use std::ffi::CStr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::{Layer, array, chain};

use super::state::Descriptor;
use super::{Recording, Recordings};
use crate::device::Emulation;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkAllocateCommandBuffers" => allocate, vk::PFN_vkAllocateCommandBuffers;
        "vkFreeCommandBuffers" => free, vk::PFN_vkFreeCommandBuffers;
        "vkDestroyCommandPool" => destroy_pool, vk::PFN_vkDestroyCommandPool;
        "vkBeginCommandBuffer" => begin, vk::PFN_vkBeginCommandBuffer;
        "vkEndCommandBuffer" => end, vk::PFN_vkEndCommandBuffer;
        "vkDestroyPipelineLayout" => destroy_layout, vk::PFN_vkDestroyPipelineLayout;
        "vkCreateDescriptorUpdateTemplate" | "vkCreateDescriptorUpdateTemplateKHR" =>
            create_template, vk::PFN_vkCreateDescriptorUpdateTemplate;
        "vkDestroyDescriptorUpdateTemplate" | "vkDestroyDescriptorUpdateTemplateKHR" =>
            destroy_template, vk::PFN_vkDestroyDescriptorUpdateTemplate;
    }
}

/// How the program began a command buffer, so that each part can begin alike.
#[derive(Clone, Copy, Default)]
pub struct Begin {
    flags: vk::CommandBufferUsageFlags,
    occlusion_query: Option<vk::QueryControlFlags>,
    statistics: vk::QueryPipelineStatisticFlags,
    conditional: bool,
}

impl Begin {
    unsafe fn new(info: &vk::CommandBufferBeginInfo<'_>, level: vk::CommandBufferLevel) -> Self {
        if level == vk::CommandBufferLevel::PRIMARY {
            return Self { flags: info.flags, ..Self::default() };
        }
        // SAFETY: a secondary command buffer is begun with a valid inheritance struct.
        let (inherited, condition) = unsafe {
            let inherited = info.p_inheritance_info.as_ref().copied().unwrap_or_default();
            (
                inherited,
                chain::find::<vk::CommandBufferInheritanceConditionalRenderingInfoEXT<'_>>(
                    inherited.p_next,
                ),
            )
        };
        Self {
            flags: info.flags,
            occlusion_query: (inherited.occlusion_query_enable != vk::FALSE)
                .then_some(inherited.query_flags),
            statistics: inherited.pipeline_statistics,
            conditional: condition.is_some_and(|it| it.conditional_rendering_enable != vk::FALSE),
        }
    }

    pub unsafe fn start(
        &self,
        device: &ash::Device,
        part: vk::CommandBuffer,
    ) -> ash::prelude::VkResult<()> {
        let mut condition = vk::CommandBufferInheritanceConditionalRenderingInfoEXT::default()
            .conditional_rendering_enable(true);
        let mut inherited = vk::CommandBufferInheritanceInfo::default()
            .occlusion_query_enable(self.occlusion_query.is_some())
            .query_flags(self.occlusion_query.unwrap_or_default())
            .pipeline_statistics(self.statistics);
        if self.conditional {
            inherited = inherited.push_next(&mut condition);
        }
        let info =
            vk::CommandBufferBeginInfo::default().flags(self.flags).inheritance_info(&inherited);
        // SAFETY: the caller passes a new command buffer.
        unsafe { device.begin_command_buffer(part, &info) }
    }
}

/// A program may destroy a layout or template right after naming it in a command, but a split names
/// it again. So these are destroyed only when nothing is being recorded.
#[derive(Default)]
pub struct Postponed {
    being_recorded: HashSet<vk::CommandBuffer>,
    destructions: Vec<Destruction>,
}

type Destruction = Box<dyn FnOnce(&ash::Device) + Send>;

impl Recordings {
    fn change_postponed(&self, change: impl FnOnce(&mut Postponed)) {
        let mut postponed = self.postponed.lock();
        change(&mut postponed);
        if postponed.being_recorded.is_empty() {
            postponed.destructions.drain(..).for_each(|destroy| destroy(&self.gpu.device));
        }
    }

    fn stop_recording(&self, handle: vk::CommandBuffer) {
        self.change_postponed(|postponed| {
            postponed.being_recorded.remove(&handle);
        });
    }

    unsafe fn free_own_parts(&self, recording: &mut Recording) {
        if !recording.own_parts.is_empty() {
            // SAFETY: the parts are pending only when the program's own handle is.
            unsafe {
                self.gpu
                    .device
                    .free_command_buffers(recording.pool, &std::mem::take(&mut recording.own_parts))
            }
        }
    }
}

impl Drop for Recordings {
    fn drop(&mut self) {
        self.change_postponed(|postponed| postponed.being_recorded.clear());
    }
}

impl Recording {
    fn new(
        handle: vk::CommandBuffer,
        pool: vk::CommandPool,
        level: vk::CommandBufferLevel,
        begin: Begin,
    ) -> Self {
        let (steps, own_parts, state, scopes) = Default::default();
        Self { pool, level, begin, current: handle, steps, own_parts, state, scopes, error: None }
    }
}

unsafe extern "system" fn allocate(
    device: vk::Device,
    info: *const vk::CommandBufferAllocateInfo<'_>,
    handles: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let (recordings, info) = (&Emulation::of(device).recordings, &*info);
        let result =
            (recordings.gpu.device.fp_v1_0().allocate_command_buffers)(device, info, handles);
        for &handle in array(handles, info.command_buffer_count)
            .iter()
            .filter(|_| result == vk::Result::SUCCESS)
        {
            recordings.by_handle.insert(
                handle,
                Recording::new(handle, info.command_pool, info.level, Begin::default()),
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
        let (recordings, handles) = (&Emulation::of(device).recordings, array(handles, count));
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
                Begin::new(&*info, recording.level),
            );
        }
        recordings.postponed.lock().being_recorded.insert(handle);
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

unsafe fn destroy_later(
    device: vk::Device,
    allocator: *const vk::AllocationCallbacks<'_>,
    destroy: impl FnOnce(&ash::Device, Option<&vk::AllocationCallbacks<'_>>) + Send + 'static,
) {
    // SAFETY: the caller passes the arguments of a valid call.
    let (recordings, allocator) = unsafe {
        (
            &Emulation::of(device).recordings,
            allocator.cast::<vk::AllocationCallbacks<'static>>().as_ref().copied(),
        )
    };
    let destruction = Box::new(move |device: &ash::Device| destroy(device, allocator.as_ref()));
    recordings.change_postponed(|postponed| postponed.destructions.push(destruction));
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
