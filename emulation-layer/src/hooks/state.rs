//! The commands that set state through pointers. Each is kept, with a deep copy, for later parts.

use std::ffi::c_void;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use ash::vk::Handle;
use gpu::layer::{Layer, array, chain};

use crate::device::Emulation;
use crate::recording::commands::Command;
use crate::recording::commands::below;
use crate::recording::deep_copy::DeepCopies;
use crate::recording::state_log::Key;

/// Keeps a call for the parts to come, and returns the current part.
pub unsafe fn remember(
    handle: vk::CommandBuffer,
    key: Key,
    copies: DeepCopies,
    make: impl Fn(vk::CommandBuffer) + 'static,
) -> vk::CommandBuffer {
    // SAFETY: the handle came to a hook.
    let recordings = unsafe { &Emulation::of(handle).recordings };
    recordings.by_handle.get_mut(&handle).map_or(handle, |mut recording| {
        recording.state.keep(key, copies, make);
        recording.current
    })
}

/// The key of a call that adds to earlier ones instead of replacing them.
fn unique() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Declares hooks for state commands that take pointers. After the arguments come the values that
/// make up the key, and a block that copies what the pointers lead to.
macro_rules! hooks {
    (|$handle:ident, $copies:ident| $($name:ident($($argument:ident: $type:ty),*) [$($key:expr),*] $copy:block)*) => {
        pub fn hook(command: Command) -> vk::PFN_vkVoidFunction {
            match command {
                $(Command::$name => {
                    #[allow(unused_mut)]
                    unsafe extern "system" fn hook($handle: vk::CommandBuffer, $(mut $argument: $type),*) {
                        // SAFETY: the arguments are those of a valid call, and the copies are as deep as the driver reads.
                        unsafe {
                            let call = below!(Emulation::of($handle).recordings.below, $name);
                            let mut key = [0; 5];
                            for (slot, value) in key.iter_mut().zip([$($key as u64),*].into_iter().chain(0..0_u64)) { *slot = value; }
                            let mut $copies = DeepCopies::default();
                            $copy
                            let again = move |part| call(part, $($argument),*);
                            again(remember($handle, (Command::$name, key), $copies, again));
                        }
                    }
                    let hook: unsafe extern "system" fn(vk::CommandBuffer, $($type),*) = hook;
                    // SAFETY: Vulkan hands out every function under this type.
                    Some(unsafe { std::mem::transmute::<unsafe extern "system" fn(vk::CommandBuffer, $($type),*), unsafe extern "system" fn()>(hook) })
                })*
                _ => None,
            }
        }
    };
}

type Point = vk::PipelineBindPoint;
type Layout = vk::PipelineLayout;
const NO_CHAIN: *const c_void = std::ptr::null();

hooks! { |handle, copies|
    PFN_vkCmdBindShadersEXT(count: u32, stages: *const vk::ShaderStageFlags, shaders: *const vk::ShaderEXT)
        [array(stages, count).iter().fold(0, |all, stage| all | stage.as_raw())] {
        copies.array(&mut stages, count);
        copies.array(&mut shaders, count);
    }
    PFN_vkCmdBindDescriptorSets(point: Point, layout: Layout, first: u32, count: u32,
        sets: *const vk::DescriptorSet, offset_count: u32, offsets: *const u32)
        [point.as_raw(), layout.as_raw(), first, count] {
        copies.array(&mut sets, count);
        copies.array(&mut offsets, offset_count);
    }
    PFN_vkCmdBindDescriptorSets2KHR(info: *const vk::BindDescriptorSetsInfoKHR<'static>) [unique()] {
        copies.nested(&mut info, 1, |copies, it| {
            it.p_next = NO_CHAIN;
            copies.array(&mut it.p_descriptor_sets, it.descriptor_set_count);
            copies.array(&mut it.p_dynamic_offsets, it.dynamic_offset_count);
        });
    }
    PFN_vkCmdPushConstants(layout: Layout, stages: vk::ShaderStageFlags, offset: u32, size: u32,
        values: *const c_void) [layout.as_raw(), stages.as_raw(), offset, size] {
        copies.bytes(&mut values, size);
    }
    PFN_vkCmdPushConstants2KHR(info: *const vk::PushConstantsInfoKHR<'static>) [unique()] {
        copies.nested(&mut info, 1, |copies, it| {
            it.p_next = NO_CHAIN;
            copies.bytes(&mut it.p_values, it.size);
        });
    }
    PFN_vkCmdPushDescriptorSetKHR(point: Point, layout: Layout, set: u32, count: u32,
        writes: *const vk::WriteDescriptorSet<'static>) [unique()] {
        Emulation::of(handle).translate_writes(&mut copies, &mut writes, count);
        copies.writes(&mut writes, count);
    }
    PFN_vkCmdPushDescriptorSet2KHR(info: *const vk::PushDescriptorSetInfoKHR<'static>) [unique()] {
        copies.nested(&mut info, 1, |copies, it| {
            it.p_next = NO_CHAIN;
            Emulation::of(handle).translate_writes(copies, &mut it.p_descriptor_writes, it.descriptor_write_count);
            copies.writes(&mut it.p_descriptor_writes, it.descriptor_write_count);
        });
    }
    PFN_vkCmdPushDescriptorSetWithTemplateKHR(template: vk::DescriptorUpdateTemplate, layout: Layout,
        set: u32, data: *const c_void) [template.as_raw(), layout.as_raw(), set] {
        Emulation::of(handle).copy_template_data(&mut copies, template, &mut data);
    }
    PFN_vkCmdPushDescriptorSetWithTemplate2KHR(
        info: *const vk::PushDescriptorSetWithTemplateInfoKHR<'static>) [unique()] {
        copies.nested(&mut info, 1, |copies, it| {
            it.p_next = NO_CHAIN;
            Emulation::of(handle).copy_template_data(copies, it.descriptor_update_template, &mut it.p_data);
        });
    }
    PFN_vkCmdBindDescriptorBuffersEXT(count: u32,
        infos: *const vk::DescriptorBufferBindingInfoEXT<'static>) [unique()] {
        copies.nested(&mut infos, count, |copies, it| {
            let usage = chain::find::<vk::BufferUsageFlags2CreateInfoKHR<'_>>(it.p_next);
            it.usage = usage.map_or(it.usage, |usage| vk::BufferUsageFlags::from_raw(usage.usage.as_raw() as u32));
            let mut head = it.p_next.cast_const();
            copies.chained::<vk::DescriptorBufferBindingPushDescriptorBufferHandleEXT<'static>>(&mut head, |_, _| {});
            it.p_next = head.cast_mut();
        });
    }
    PFN_vkCmdSetDescriptorBufferOffsetsEXT(point: Point, layout: Layout, first: u32, count: u32,
        indices: *const u32, offsets: *const vk::DeviceSize)
        [point.as_raw(), layout.as_raw(), first, count] {
        copies.array(&mut indices, count);
        copies.array(&mut offsets, count);
    }
    PFN_vkCmdSetDescriptorBufferOffsets2EXT(
        info: *const vk::SetDescriptorBufferOffsetsInfoEXT<'static>) [unique()] {
        copies.nested(&mut info, 1, |copies, it| {
            it.p_next = NO_CHAIN;
            copies.array(&mut it.p_buffer_indices, it.set_count);
            copies.array(&mut it.p_offsets, it.set_count);
        });
    }
    PFN_vkCmdBindDescriptorBufferEmbeddedSamplersEXT(point: Point, layout: Layout, set: u32)
        [point.as_raw(), layout.as_raw(), set] {}
    PFN_vkCmdBindDescriptorBufferEmbeddedSamplers2EXT(
        info: *const vk::BindDescriptorBufferEmbeddedSamplersInfoEXT<'static>) [unique()] {
        copies.nested(&mut info, 1, |_, it| it.p_next = NO_CHAIN);
    }
    PFN_vkCmdBindVertexBuffers(first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64)
        [first, count] {
        copies.array(&mut buffers, count);
        copies.array(&mut offsets, count);
    }
    PFN_vkCmdBindVertexBuffers2(first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64,
        sizes: *const u64, strides: *const u64) [first, count, strides.is_null()] {
        copies.array(&mut buffers, count);
        for it in [&mut offsets, &mut sizes, &mut strides] { copies.array(it, count); }
    }
    PFN_vkCmdBindTransformFeedbackBuffersEXT(first: u32, count: u32, buffers: *const vk::Buffer,
        offsets: *const u64, sizes: *const u64) [first, count] {
        copies.array(&mut buffers, count);
        for it in [&mut offsets, &mut sizes] { copies.array(it, count); }
    }
    PFN_vkCmdSetVertexInputEXT(binding_count: u32,
        bindings: *const vk::VertexInputBindingDescription2EXT<'static>, attribute_count: u32,
        attributes: *const vk::VertexInputAttributeDescription2EXT<'static>) [] {
        copies.array(&mut bindings, binding_count);
        copies.array(&mut attributes, attribute_count);
    }
    PFN_vkCmdSetViewport(first: u32, count: u32, values: *const vk::Viewport) [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetScissor(first: u32, count: u32, values: *const vk::Rect2D) [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetViewportWithCount(count: u32, values: *const vk::Viewport) [] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetScissorWithCount(count: u32, values: *const vk::Rect2D) [] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetBlendConstants(values: *const [f32; 4]) [] {
        copies.array(&mut values, 1);
    }
    PFN_vkCmdSetDepthClampRangeEXT(mode: i32, range: *const [f32; 2]) [] {
        // Only VK_DEPTH_CLAMP_MODE_USER_DEFINED_RANGE_EXT reads it.
        copies.array(&mut range, u32::from(mode == 1));
    }
    PFN_vkCmdSetDepthBias2EXT(info: *const vk::DepthBiasInfoEXT<'static>) [] {
        copies.nested(&mut info, 1, |copies, it| {
            copies.chained::<vk::DepthBiasRepresentationInfoEXT<'static>>(&mut it.p_next, |_, _| {});
        });
    }
    PFN_vkCmdSetSampleMaskEXT(samples: vk::SampleCountFlags, mask: *const vk::SampleMask) [] {
        copies.array(&mut mask, samples.as_raw().div_ceil(32));
    }
    PFN_vkCmdSetSampleLocationsEXT(info: *const vk::SampleLocationsInfoEXT<'static>) [] {
        copies.nested(&mut info, 1, |copies, it| copies.array(&mut it.p_sample_locations, it.sample_locations_count));
    }
    PFN_vkCmdSetColorWriteEnableEXT(count: u32, values: *const vk::Bool32) [count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetColorBlendEnableEXT(first: u32, count: u32, values: *const vk::Bool32) [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetColorBlendEquationEXT(first: u32, count: u32, values: *const vk::ColorBlendEquationEXT)
        [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetColorBlendAdvancedEXT(first: u32, count: u32, values: *const vk::ColorBlendAdvancedEXT)
        [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetColorWriteMaskEXT(first: u32, count: u32, values: *const vk::ColorComponentFlags)
        [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetDiscardRectangleEXT(first: u32, count: u32, values: *const vk::Rect2D) [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetExclusiveScissorNV(first: u32, count: u32, values: *const vk::Rect2D) [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetExclusiveScissorEnableNV(first: u32, count: u32, values: *const vk::Bool32)
        [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetViewportWScalingNV(first: u32, count: u32, values: *const vk::ViewportWScalingNV)
        [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetViewportSwizzleNV(first: u32, count: u32, values: *const vk::ViewportSwizzleNV)
        [first, count] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetCoverageModulationTableNV(count: u32, values: *const f32) [] {
        copies.array(&mut values, count);
    }
    PFN_vkCmdSetFragmentShadingRateKHR(size: *const vk::Extent2D,
        operations: *const [vk::FragmentShadingRateCombinerOpKHR; 2]) [] {
        copies.array(&mut size, 1);
        copies.array(&mut operations, 1);
    }
    PFN_vkCmdSetFragmentShadingRateEnumNV(rate: vk::FragmentShadingRateNV,
        operations: *const [vk::FragmentShadingRateCombinerOpKHR; 2]) [] {
        copies.array(&mut operations, 1);
    }
    PFN_vkCmdSetViewportShadingRatePaletteNV(first: u32, count: u32,
        palettes: *const vk::ShadingRatePaletteNV<'static>) [first, count] {
        copies.nested(&mut palettes, count, |copies, it| {
            copies.array(&mut it.p_shading_rate_palette_entries, it.shading_rate_palette_entry_count);
        });
    }
    PFN_vkCmdSetCoarseSampleOrderNV(order: vk::CoarseSampleOrderTypeNV, count: u32,
        orders: *const vk::CoarseSampleOrderCustomNV<'static>) [] {
        copies.nested(&mut orders, count, |copies, it| copies.array(&mut it.p_sample_locations, it.sample_location_count));
    }
}
