//! The device half of a layer: creation, destruction, and handing out hooks.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;

use ash::vk;

use super::device_scope::{self, WithDeviceScope};
use super::indirect_builds::WithoutIndirectBuilds;
use crate::hook_by_name;
use crate::layer::instance::{as_pointer, khr_or_core};
use crate::layer::interface::Layer;
use crate::layer::loader::{self, Link};
use crate::layer::manifest::ProvidedExtension;
use crate::layer::messages::tell;
use crate::layer::new_device::NewDevice;
use crate::layer::registry::Device;
use crate::structs::chain;
use crate::structs::chain::Filtered;
use crate::structs::pointers::array;

/// The start of any feature struct, with room for a second member.
#[repr(C)]
struct FirstFeature {
    kind: vk::StructureType,
    next: *const c_void,
    members: [vk::Bool32; 2],
}

pub(super) unsafe extern "system" fn create<L: Layer>(
    physical: vk::PhysicalDevice,
    info: *const vk::DeviceCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::Device,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, which the loader has linked.
    let info = unsafe { &*info };
    // SAFETY: as above.
    let instance = unsafe { L::registry().instances.find(physical) };
    // SAFETY: as above.
    let link: Option<Link<vk::PFN_vkGetDeviceProcAddr>> = unsafe {
        loader::take_link(info.p_next, vk::StructureType::LOADER_DEVICE_CREATE_INFO, L::MANIFEST)
    };
    let (Some(instance), Some(link)) = (instance, link) else {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    };
    // SAFETY: the physical device is this instance's.
    let adapter = unsafe { instance.adapter::<L>(physical) };
    // SAFETY: the names are valid strings.
    let requested: Vec<_> = unsafe {
        let names = array(info.pp_enabled_extension_names, info.enabled_extension_count);
        names.iter().map(|&name| CStr::from_ptr(name)).collect()
    };
    let provided = adapter.as_ref().map_or(&[][..], |(_, provided)| provided);
    let mut head = info.p_next;
    let mut without_indirect_builds = None;
    if L::SUPPLIES_INDIRECT_BUILDS && !provided.is_empty() {
        // SAFETY: the chain is valid for the whole call, and the physical device is this instance's.
        without_indirect_builds =
            unsafe { WithoutIndirectBuilds::new(&instance.below, physical, head) };
        head = without_indirect_builds.as_ref().map_or(head, WithoutIndirectBuilds::head);
    }
    let needs_indirect_builds = without_indirect_builds.is_some()
        && requested.contains(&ash::khr::acceleration_structure::NAME);
    let adapter = adapter.as_ref().map(|(adapter, _)| adapter).filter(|_| {
        requested.contains(&cluster::EXTENSION)
            || needs_indirect_builds
            || L::attaches_without_clusters(&instance.settings, &requested)
    });

    let is_ours = |name: &CStr| {
        name == ash::ext::tooling_info::NAME || provided.iter().any(|it| it.name == name)
    };
    let mut names: Vec<_> =
        requested.iter().filter(|name| !is_ours(name)).map(|name| name.as_ptr()).collect();
    let our_features: Vec<_> = provided.iter().filter_map(|it| Some(it.features?.0)).collect();
    // SAFETY: the chain is valid for the whole call.
    let chain = unsafe { Filtered::new(head, &our_features) };
    let mut below_info = vk::DeviceCreateInfo { p_next: chain.head(), ..*info };

    let wanted =
        L::WANTED.filter(|wanted| adapter.is_some_and(|it| it.revision(wanted.name).is_some()));
    let added_feature;
    let mut has_wanted = false;
    if let Some(wanted @ ProvidedExtension { features: Some((kind, _)), .. }) = wanted {
        if !requested.contains(&wanted.name) {
            names.push(wanted.name.as_ptr());
        }
        // SAFETY: the chain is valid, and a feature struct starts with a `VkBool32`.
        let programs_choice = unsafe {
            let given = chain::all(chain.head()).find(|&node| (*node).s_type == kind);
            given.map(|node| node.add(1).cast::<vk::Bool32>().read() != vk::FALSE)
        };
        has_wanted = programs_choice.unwrap_or(true);
        if programs_choice.is_none() {
            added_feature =
                FirstFeature { kind, next: chain.head(), members: [vk::TRUE, vk::FALSE] };
            below_info.p_next = std::ptr::from_ref(&added_feature).cast();
        }
    }
    for &name in L::WANTED_WITHOUT_FEATURES {
        if adapter.is_some_and(|it| it.revision(name).is_some()) && !requested.contains(&name) {
            names.push(name.as_ptr());
        }
    }
    let mut below_info = below_info.enabled_extension_names(&names);
    let with_device_scope = adapter.filter(|_| L::NEEDS_DEVICE_SCOPE).and_then(|_| {
        // SAFETY: the chain is valid for the whole call, and the physical device is this instance's.
        unsafe { WithDeviceScope::new(&instance.below, physical, below_info.p_next) }
    });
    if let Some(changed) = &with_device_scope {
        below_info.p_next = changed.head();
    }
    // SAFETY: as above.
    let has_device_scope = !unsafe { device_scope::is_forbidden(below_info.p_next) };

    // SAFETY: the link leads to the next layer, and the changed create info is as valid as the program's.
    let below = unsafe {
        let create: Option<vk::PFN_vkCreateDevice> = std::mem::transmute((link
            .get_instance_proc_addr)(
            instance.below.handle(),
            c"vkCreateDevice".as_ptr(),
        ));
        match create.map(|create| create(physical, &below_info, allocator, created)) {
            Some(vk::Result::SUCCESS) => {}
            failure => return failure.unwrap_or(vk::Result::ERROR_INITIALIZATION_FAILED),
        }
        ash::Device::load_with(
            |name| khr_or_core(name, |name| (link.second)(*created, name.as_ptr())),
            *created,
        )
    };
    let handle = below.handle();
    let destroy = below.fp_v1_0().destroy_device;
    // SAFETY: the chain is valid.
    let set_loader_data = unsafe { loader::loader_data_callback(info.p_next) };
    let get_proc_addr = link.second;
    let attached = adapter.map_or(Ok(None), |adapter| {
        let device = NewDevice {
            instance,
            adapter,
            info,
            extensions: &requested,
            provided,
            has_wanted,
            below,
            get_proc_addr,
            needs_indirect_builds,
            has_device_scope,
            set_loader_data,
        };
        catch_unwind(AssertUnwindSafe(|| L::attach(device))).unwrap_or_else(|_| {
            tell(format!(
                "{} failed to start, and is off for this device",
                L::MANIFEST.layer_name()
            ));
            Ok(None)
        })
    });
    // SAFETY: the device is live, and the program does not have it yet.
    unsafe {
        match attached {
            Ok(layer) => {
                let debug_utils = ash::ext::debug_utils::DeviceFn::load(|name| {
                    let below = instance.device_function(handle, get_proc_addr, name);
                    as_pointer(layer.as_ref().and_then(|layer| layer.hook(name, below)).or(below))
                });
                let device = Device {
                    instance: instance.below.handle(),
                    is_abandoned: AtomicBool::new(false),
                    get_proc_addr,
                    destroy,
                    debug_utils,
                    layer,
                };
                L::registry().devices.insert(handle, device);
            }
            Err(error) => {
                destroy(handle, allocator);
                return error;
            }
        }
    }
    vk::Result::SUCCESS
}

unsafe extern "system" fn destroy<L: Layer>(
    handle: vk::Device,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the handle is null or a live device that nobody else uses.
    let Some(device) = (unsafe { L::registry().devices.remove(handle) }) else { return };
    let Device { destroy, layer, is_abandoned, .. } = *device;
    if is_abandoned.into_inner() {
        // The driver has lost its instance, so it gets no call that the program has not made.
        std::mem::forget(layer);
    } else {
        // The layer's own Vulkan objects have to go before their device.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(layer)));
    }
    // SAFETY: the arguments are those of a valid call.
    unsafe { destroy(handle, allocator) }
}

pub(super) unsafe extern "system" fn get_device_proc_addr<L: Layer>(
    handle: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a name and a live device.
    let name = unsafe { CStr::from_ptr(name) };
    // SAFETY: as above.
    let device = unsafe { L::registry().devices.find(handle)? };
    let own = hook_by_name! { name;
        "vkGetDeviceProcAddr" => get_device_proc_addr::<L>, vk::PFN_vkGetDeviceProcAddr;
        "vkDestroyDevice" => destroy::<L>, vk::PFN_vkDestroyDevice;
    };
    // SAFETY: as above.
    let below = unsafe { (device.get_proc_addr)(handle, name.as_ptr()) };
    let hook = || match &device.layer {
        Some(layer) => layer.hook(name, below),
        None => L::hook_without_clusters(name).filter(|_| below.is_none()),
    };
    own.or_else(hook).or(below)
}
