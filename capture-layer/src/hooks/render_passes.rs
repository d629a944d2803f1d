//! The hooks that note the dependencies of each render pass.

use std::ffi::CStr;

use ash::vk;
use cluster::context::{Accesses, Scope, Stages};
use gpu::hook_by_name;
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array, chain};

use crate::tracking::Capture;
use crate::tracking::order::{RenderPass, SubpassDependency};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateRenderPass" => create, vk::PFN_vkCreateRenderPass;
        "vkCreateRenderPass2" | "vkCreateRenderPass2KHR" => create2, vk::PFN_vkCreateRenderPass2;
        "vkDestroyRenderPass" => destroy, vk::PFN_vkDestroyRenderPass;
    }
}

/// The two forms of a dependency and `VkMemoryBarrier2` share their masks' names, but no type.
macro_rules! dependency {
    ($subpasses:ident, $masks:ident) => {{
        let scope = |stages: u64, accesses: u64| Scope::new(Stages(stages), Accesses(accesses));
        SubpassDependency {
            source_subpass: $subpasses.src_subpass,
            destination_subpass: $subpasses.dst_subpass,
            source: scope(
                $masks.src_stage_mask.as_raw().into(),
                $masks.src_access_mask.as_raw().into(),
            ),
            destination: scope(
                $masks.dst_stage_mask.as_raw().into(),
                $masks.dst_access_mask.as_raw().into(),
            ),
        }
    }};
}

impl Capture {
    fn note_render_pass(&self, handle: vk::RenderPass, pass: RenderPass) {
        self.change_order(|order| _ = order.render_passes.insert(handle, pass));
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::RenderPassCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::RenderPass,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the handle is read only after a success.
    unsafe {
        let layer = Capture::of(device);
        let result = (layer.below().fp_v1_0().create_render_pass)(device, info, allocator, created);
        if result == vk::Result::SUCCESS {
            let all = array((*info).p_dependencies, (*info).dependency_count);
            layer.note_render_pass(*created, all.iter().map(|it| dependency!(it, it)).collect());
        }
        result
    }
}

unsafe extern "system" fn create2(
    device: vk::Device,
    info: *const vk::RenderPassCreateInfo2<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::RenderPass,
) -> vk::Result {
    let read = |it: &vk::SubpassDependency2<'_>| {
        // SAFETY: the chain is that of a valid call.
        match unsafe { chain::find::<vk::MemoryBarrier2<'_>>(it.p_next) } {
            Some(masks) => dependency!(it, masks),
            None => dependency!(it, it),
        }
    };
    // SAFETY: the arguments are those of a valid call, and the handle is read only after a success.
    unsafe {
        let layer = Capture::of(device);
        let result =
            (layer.below().fp_v1_2().create_render_pass2)(device, info, allocator, created);
        if result == vk::Result::SUCCESS {
            let all = array((*info).p_dependencies, (*info).dependency_count);
            layer.note_render_pass(*created, all.iter().map(read).collect());
        }
        result
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    pass: vk::RenderPass,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.change_order(|order| _ = order.render_passes.remove(&pass));
        layer.below().destroy_render_pass(pass, allocator.as_ref());
    }
}
