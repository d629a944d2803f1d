//! The hooks that are neither commands nor queue operations.

use std::ffi::{CStr, c_void};

use ash::vk;
use ash::vk::Handle;
use cluster::{Event, SizeQuery};
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, text};
use gpu::{extension, hook_by_name, tell_once};

use crate::tracking::Capture;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
                "vkGetClusterAccelerationStructureBuildSizesNV" => get_sizes, extension::GetSizesFn;
                "vkSetDebugUtilsObjectNameEXT" => set_name, vk::PFN_vkSetDebugUtilsObjectNameEXT;
                "vkCreateSwapchainKHR" => create_swapchain, vk::PFN_vkCreateSwapchainKHR;
                "vkCreateQueryPool" => create_query_pool, vk::PFN_vkCreateQueryPool;
    }
}

unsafe extern "system" fn get_sizes(device: vk::Device, input: *const c_void, output: *mut c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let Some(clusters) = layer.clusters else { return };
        (clusters.get_sizes)(device, input, output);
        layer.guarded(|| {
            if let Ok(input) = extension::read_input(input) {
                let query =
                    SizeQuery { device: layer.shared.id, input, sizes: extension::read(output) };
                layer.note(Event::SizeQuery(query));
            }
        });
    }
}

unsafe extern "system" fn set_name(
    device: vk::Device,
    info: *const vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let info = &*info;
        if info.object_type == vk::ObjectType::BUFFER {
            layer.track(|space| {
                space.name(vk::Buffer::from_raw(info.object_handle), text(info.p_object_name))
            });
        }
        (layer.debug_utils.set_debug_utils_object_name_ext)(device, info)
    }
}

unsafe extern "system" fn create_swapchain(
    device: vk::Device,
    info: *const vk::SwapchainCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::SwapchainKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        layer.session.frames.lock().stop_counting_submits();
        layer.check_device_lost((layer.swapchain.create_swapchain_khr)(
            device, info, allocator, created,
        ))
    }
}

unsafe extern "system" fn create_query_pool(
    device: vk::Device,
    info: *const vk::QueryPoolCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::QueryPool,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Capture::of(device) };
    // SAFETY: as above.
    let info = unsafe { &*info };
    let compute = vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS;
    if info.query_type == vk::QueryType::PIPELINE_STATISTICS
        && info.pipeline_statistics.contains(compute)
    {
        tell_once!(
            "a query around a cluster command also counts the capture layer's compute invocations"
        );
    }
    // SAFETY: as above.
    unsafe { (layer.below().fp_v1_0().create_query_pool)(device, info, allocator, created) }
}
