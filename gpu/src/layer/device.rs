//! The device half of a layer: creation, destruction, and handing out hooks.

use std::ffi::{CStr, c_char, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use ash::vk;

use super::chain::{self, Filtered};
use super::instance::{as_pointer, khr_or_core};
use super::loader::{self, Link, SetLoaderDataFn};
use super::{Instance, Layer, Provided, array, tell};
use crate::{Adapter, Gpu, hook_by_name};

pub(super) struct Device<L> {
    get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    destroy: vk::PFN_vkDestroyDevice,
    pub debug_utils: ash::ext::debug_utils::DeviceFn,
    pub layer: Option<L>,
}

/// A device that has just been created, before the program gets it.
pub struct NewDevice<'a> {
    pub instance: &'a Instance,
    /// As the layers below show it.
    pub adapter: &'a Adapter,
    pub info: &'a vk::DeviceCreateInfo<'a>,
    /// The extensions that the program asked for.
    pub extensions: &'a [&'a CStr],
    /// The extensions that this layer supplies, and so kept from the layers below.
    pub provided: &'a [Provided],
    /// Whether [`Layer::WANTED`] is on.
    pub has_wanted: bool,
    /// Calls the layers below.
    pub below: ash::Device,
    pub get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    set_loader_data: Option<SetLoaderDataFn>,
}

impl NewDevice<'_> {
    pub fn gpu(&self) -> crate::Result<Arc<Gpu>> {
        // ash loads extension functions through the instance, which has to lead below this layer.
        let (instance, mut core) = (&self.instance.below, self.instance.below.fp_v1_0().clone());
        core.get_device_proc_addr = self.get_proc_addr;
        let (newer, newest) = (instance.fp_v1_1().clone(), instance.fp_v1_3().clone());
        let instance = ash::Instance::from_parts_1_3(instance.handle(), core, newer, newest);
        Gpu::new(&instance, self.adapter.handle, self.below.clone(), self.set_loader_data, None)
    }

    /// A function of the layers below.
    pub fn find(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: the device is live.
        unsafe { self.instance.device_function(self.below.handle(), self.get_proc_addr, name) }
    }

    /// [`find`](Self::find) in the form that ash's function tables load from.
    pub fn loader(&self) -> impl FnMut(&CStr) -> *const c_void {
        |name| as_pointer(self.find(name))
    }

    /// Whether the program turned on `bufferDeviceAddress`, without which it can pass no cluster command.
    pub fn has_device_addresses(&self) -> bool {
        // SAFETY: the create info is valid.
        let (core, own) = unsafe {
            (
                chain::find::<vk::PhysicalDeviceVulkan12Features<'_>>(self.info.p_next),
                chain::find::<vk::PhysicalDeviceBufferDeviceAddressFeatures<'_>>(self.info.p_next),
            )
        };
        core.map(|it| it.buffer_device_address).or(own.map(|it| it.buffer_device_address))
            == Some(vk::TRUE)
    }

    /// A family in which the device has an ordinary queue that can compute.
    pub fn compute_family(&self) -> Option<u32> {
        // SAFETY: the create info is valid.
        let queues =
            unsafe { array(self.info.p_queue_create_infos, self.info.queue_create_info_count) };
        let families =
            queues.iter().filter(|it| it.flags.is_empty()).map(|it| it.queue_family_index);
        families.into_iter().find(|family| self.adapter.compute_families.contains(family))
    }
}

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
    let (info, instance, link) = unsafe {
        let kind = vk::StructureType::LOADER_DEVICE_CREATE_INFO;
        (&*info, L::registry().instances.find(physical), loader::take_link((*info).p_next, kind))
    };
    let (Some(instance), Some::<Link<vk::PFN_vkGetDeviceProcAddr>>(link)) = (instance, link) else {
        return vk::Result::ERROR_INITIALIZATION_FAILED;
    };
    // SAFETY: the physical device is this instance's, and the names are valid strings.
    let (adapter, requested) = unsafe {
        let names = array(info.pp_enabled_extension_names, info.enabled_extension_count);
        (
            instance.adapter::<L>(physical),
            names.iter().map(|&name| CStr::from_ptr(name)).collect::<Vec<_>>(),
        )
    };
    let provided = adapter.as_ref().map_or(&[][..], |(_, provided)| provided);
    let adapter = adapter
        .as_ref()
        .map(|(adapter, _)| adapter)
        .filter(|_| requested.contains(&cluster::EXTENSION));

    let is_ours = |name: &CStr| {
        name == ash::ext::tooling_info::NAME || provided.iter().any(|it| it.name == name)
    };
    let mut names: Vec<_> =
        requested.iter().filter(|name| !is_ours(name)).map(|name| name.as_ptr()).collect();
    let our_features: Vec<_> = provided.iter().filter_map(|it| Some(it.features?.0)).collect();
    // SAFETY: the chain is valid for the whole call.
    let chain = unsafe { Filtered::new(info.p_next, &our_features) };
    let mut below_info = vk::DeviceCreateInfo { p_next: chain.head(), ..*info };

    let wanted =
        L::WANTED.filter(|wanted| adapter.is_some_and(|it| it.revision(wanted.name).is_some()));
    let added_feature;
    let mut has_wanted = false;
    if let Some(wanted @ Provided { features: Some((kind, _)), .. }) = wanted {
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
    let below_info = below_info.enabled_extension_names(&names);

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
    let (handle, destroy) = (below.handle(), below.fp_v1_0().destroy_device);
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
                L::registry()
                    .devices
                    .insert(handle, Device { get_proc_addr, destroy, debug_utils, layer });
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
    let Device { destroy, layer, .. } = *device;
    // The layer's own Vulkan objects have to go before their device.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(layer)));
    // SAFETY: the arguments are those of a valid call.
    unsafe { destroy(handle, allocator) }
}

pub(super) unsafe extern "system" fn get_device_proc_addr<L: Layer>(
    handle: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a name and a live device.
    let (name, device) = unsafe { (CStr::from_ptr(name), L::registry().devices.find(handle)?) };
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
