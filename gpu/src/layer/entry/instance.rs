//! The instance half of a layer: negotiation with the loader, creation and destruction.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;

use super::{debug_utils, device, physical_device};
use crate::hook_by_name;
use crate::layer::instance::{Instance, as_pointer, khr_or_core};
use crate::layer::interface::Layer;
use crate::layer::library;
use crate::layer::loader::{self, Negotiation};
use crate::layer::settings::Settings;
use crate::structs::pointers::{array, text};

/// The body of a layer's exported `vkNegotiateLoaderLayerInterfaceVersion`.
///
/// # Safety
/// `negotiation` is the loader's `VkNegotiateLayerInterface`.
pub unsafe fn negotiate<L: Layer>(negotiation: *mut c_void) -> vk::Result {
    // SAFETY: as this function's own.
    let Some(negotiation) =
        (unsafe { negotiation.cast::<Negotiation>().as_mut() }).filter(|it| it.version >= 2)
    else {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    };
    negotiation.version = 2;
    negotiation.get_instance_proc_addr = Some(get_instance_proc_addr::<L>);
    negotiation.get_device_proc_addr = Some(device::get_device_proc_addr::<L>);
    negotiation.get_physical_device_proc_addr = Some(get_physical_device_proc_addr::<L>);
    vk::Result::SUCCESS
}

unsafe extern "system" fn get_instance_proc_addr<L: Layer>(
    handle: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a name, and a null or live instance.
    let name = unsafe { CStr::from_ptr(name) };
    // SAFETY: as above.
    let instance = unsafe { L::registry().instances.find(handle) };
    let own = hook_by_name! { name;
        "vkGetInstanceProcAddr" => get_instance_proc_addr::<L>, vk::PFN_vkGetInstanceProcAddr;
        "vkGetDeviceProcAddr" => device::get_device_proc_addr::<L>, vk::PFN_vkGetDeviceProcAddr;
        "vkCreateInstance" => create::<L>, vk::PFN_vkCreateInstance;
        "vkDestroyInstance" => destroy::<L>, vk::PFN_vkDestroyInstance;
        "vkCreateDevice" => device::create::<L>, vk::PFN_vkCreateDevice;
    };
    own.or_else(|| {
        // SAFETY: the link is this instance's.
        let below = unsafe { (instance?.link.get_instance_proc_addr)(handle, name.as_ptr()) };
        let supplied = name.to_bytes().starts_with(b"vkGetPhysicalDeviceToolProperties");
        let hook = physical_device::hook::<L>(name).or_else(|| debug_utils::dispatcher::<L>(name));
        hook.filter(|_| below.is_some() || supplied).or(below)
    })
}

unsafe extern "system" fn get_physical_device_proc_addr<L: Layer>(
    handle: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a name and a live instance.
    unsafe {
        let below = L::registry().instances.find(handle)?.link.second;
        physical_device::hook::<L>(CStr::from_ptr(name)).or_else(|| below?(handle, name))
    }
}

unsafe extern "system" fn create<L: Layer>(
    info: *const vk::InstanceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::Instance,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, which the loader has linked.
    unsafe {
        let kind = vk::StructureType::LOADER_INSTANCE_CREATE_INFO;
        let Some(link) = loader::take_link((*info).p_next, kind, L::MANIFEST) else {
            return vk::Result::ERROR_INITIALIZATION_FAILED;
        };
        let find = |instance, name: &CStr| (link.get_instance_proc_addr)(instance, name.as_ptr());
        let create: Option<vk::PFN_vkCreateInstance> =
            std::mem::transmute(find(vk::Instance::null(), c"vkCreateInstance"));
        let result = create
            .map_or(vk::Result::ERROR_INITIALIZATION_FAILED, |it| it(info, allocator, created));
        if result != vk::Result::SUCCESS {
            return result;
        }

        let handle = *created;
        let about = (*info).p_application_info.as_ref().copied().unwrap_or_default();
        let has_vulkan_1_1 = about.api_version >= vk::API_VERSION_1_1;
        let load = |name: &CStr| match has_vulkan_1_1 {
            true => as_pointer(find(handle, name)),
            false => khr_or_core(name, |name| find(handle, name)),
        };
        let extensions = array((*info).pp_enabled_extension_names, (*info).enabled_extension_count);
        let has_debug_utils =
            extensions.iter().any(|&name| CStr::from_ptr(name) == ash::ext::debug_utils::NAME);
        let instance = Instance {
            below: ash::Instance::load_with(load, handle),
            link,
            tool_properties: std::mem::transmute::<
                vk::PFN_vkVoidFunction,
                Option<vk::PFN_vkGetPhysicalDeviceToolProperties>,
            >(find(handle, c"vkGetPhysicalDeviceToolPropertiesEXT")),
            has_vulkan_1_1,
            is_duplicate: library::is_called_by_copy(L::MANIFEST),
            has_debug_utils,
            application: text(about.p_application_name),
            engine: text(about.p_engine_name),
            settings: catch_unwind(|| Settings::gather(L::MANIFEST, (*info).p_next))
                .unwrap_or_default(),
        };
        L::registry().instances.insert(handle, instance);
        result
    }
}

unsafe extern "system" fn destroy<L: Layer>(
    handle: vk::Instance,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        if let Some(instance) = L::registry().instances.remove(handle) {
            abandon_devices::<L>(instance.below.handle());
            instance.below.destroy_instance(allocator.as_ref());
        }
    }
}

/// Vulkan forbids destroying an instance before its devices (VUID 00629), but programs do it as they exit.
fn abandon_devices<L: Layer>(instance: vk::Instance) {
    L::registry().abandon_devices(instance, |device| {
        // The loader is about to unload the layers, but the device's functions still lead here.
        library::keep_loaded();
        if let Some(layer) = &device.layer {
            let _ = catch_unwind(AssertUnwindSafe(|| layer.abandon_device()));
        }
    });
}
