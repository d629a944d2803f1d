//! The instance half of a layer: negotiation, creation, and what it adds to physical devices.

use std::ffi::{CStr, CString, c_char, c_void};

use ash::vk;
use cluster::host::Properties;

use super::loader::{self, GetPhysicalDeviceProcAddrFn, Link, Negotiation};
use super::manifest::Answer;
use super::{Layer, Provided, Settings, chain, debug_utils, device, text};
use crate::{Adapter, extension, hook_by_name};

pub struct Instance {
    pub(super) below: ash::Instance,
    pub(super) link: Link<Option<GetPhysicalDeviceProcAddrFn>>,
    tool_properties: Option<vk::PFN_vkGetPhysicalDeviceToolProperties>,
    /// Vulkan 1.0 has no acceleration structures, so such an instance is left alone.
    has_vulkan_1_1: bool,
    pub application: String,
    pub engine: String,
    pub settings: Settings,
}

// SAFETY: the link's pointer to the next link is never followed after creation.
unsafe impl Send for Instance {}
// SAFETY: as for `Send`.
unsafe impl Sync for Instance {}

impl Instance {
    /// The adapter as the layers below show it, and the extensions that this layer adds to it.
    pub(super) unsafe fn adapter<L: Layer>(
        &self,
        handle: vk::PhysicalDevice,
    ) -> Option<(Adapter, Vec<Provided>)> {
        // SAFETY: the caller passes a physical device of this instance.
        let adapter =
            self.has_vulkan_1_1.then(|| unsafe { Adapter::new(&self.below, handle) })?.ok()?;
        let provided =
            L::MANIFEST.extensions.iter().copied().filter(|it| L::provides(it, &adapter)).collect();
        Some((adapter, provided))
    }

    /// A device function of the layers below. `ask_device` is their `vkGetDeviceProcAddr`.
    pub(super) unsafe fn device_function(
        &self,
        device: vk::Device,
        ask_device: vk::PFN_vkGetDeviceProcAddr,
        name: &CStr,
    ) -> vk::PFN_vkVoidFunction {
        // SAFETY: the caller passes a live device of this instance.
        unsafe {
            match debug_utils::is_one(name) {
                true => (self.link.get_instance_proc_addr)(self.below.handle(), name.as_ptr()),
                false => ask_device(device, name.as_ptr()),
            }
        }
    }

    unsafe fn provided<L: Layer>(&self, handle: vk::PhysicalDevice) -> Vec<Provided> {
        // SAFETY: the caller passes a physical device of this instance.
        unsafe { self.adapter::<L>(handle) }.map_or(Vec::new(), |(_, provided)| provided)
    }
}

/// Looks a function up under its `KHR` name first, which exists exactly when the program turned
/// on the extension; the core name may be handed out though the program's version lacks it.
pub(super) fn khr_or_core(
    name: &CStr,
    find: impl Fn(&CStr) -> vk::PFN_vkVoidFunction,
) -> *const c_void {
    let khr = CString::new([name.to_bytes(), b"KHR"].concat()).unwrap_or_default();
    as_pointer(find(&khr).or_else(|| find(name)))
}

/// The form in which ash's tables take functions.
pub(super) fn as_pointer(function: vk::PFN_vkVoidFunction) -> *const c_void {
    function.map_or(std::ptr::null(), |function| function as *const c_void)
}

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

fn physical_device_hook<L: Layer>(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkEnumerateDeviceExtensionProperties" => extensions::<L>, vk::PFN_vkEnumerateDeviceExtensionProperties;
        "vkGetPhysicalDeviceFeatures2" | "vkGetPhysicalDeviceFeatures2KHR" =>
            features::<L>, vk::PFN_vkGetPhysicalDeviceFeatures2;
        "vkGetPhysicalDeviceProperties2" | "vkGetPhysicalDeviceProperties2KHR" =>
            properties::<L>, vk::PFN_vkGetPhysicalDeviceProperties2;
        "vkGetPhysicalDeviceToolProperties" | "vkGetPhysicalDeviceToolPropertiesEXT" =>
            tools::<L>, vk::PFN_vkGetPhysicalDeviceToolProperties;
    }
}

unsafe extern "system" fn get_instance_proc_addr<L: Layer>(
    handle: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a name, and a null or live instance.
    let (name, instance) = unsafe { (CStr::from_ptr(name), L::registry().instances.find(handle)) };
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
        let hook = physical_device_hook::<L>(name).or_else(|| debug_utils::dispatcher::<L>(name));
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
        physical_device_hook::<L>(CStr::from_ptr(name)).or_else(|| below?(handle, name))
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
        let Some(link) = loader::take_link((*info).p_next, kind) else {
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
        let instance = Instance {
            below: ash::Instance::load_with(load, handle),
            link,
            tool_properties: std::mem::transmute::<
                vk::PFN_vkVoidFunction,
                Option<vk::PFN_vkGetPhysicalDeviceToolProperties>,
            >(find(handle, c"vkGetPhysicalDeviceToolPropertiesEXT")),
            has_vulkan_1_1,
            application: text(about.p_application_name),
            engine: text(about.p_engine_name),
            settings: std::panic::catch_unwind(|| Settings::gather(L::MANIFEST, (*info).p_next))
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
            instance.below.destroy_instance(allocator.as_ref());
        }
    }
}

/// Answers a call that asks either for a count or for that many items.
unsafe fn list<T>(
    count: *mut u32,
    output: *mut T,
    available: usize,
    fill: impl Fn(usize, &mut T),
) -> vk::Result {
    // SAFETY: the caller passes a count, and null or room for that many items.
    unsafe {
        let given = if output.is_null() { available } else { available.min(*count as usize) };
        *count = given as u32;
        if !output.is_null() {
            (0..given).for_each(|position| fill(position, &mut *output.add(position)));
        }
        if given < available { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
    }
}

unsafe extern "system" fn extensions<L: Layer>(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: *mut u32,
    output: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let Some(instance) = L::registry().instances.find(physical) else {
            return vk::Result::ERROR_UNKNOWN;
        };
        let mut extensions = match text(layer).as_str() {
            "" => match instance.below.enumerate_device_extension_properties(physical) {
                Ok(below) => below,
                Err(error) => return error,
            },
            name if name == L::MANIFEST.layer_name() => Vec::new(),
            _ => {
                let below = instance.below.fp_v1_0().enumerate_device_extension_properties;
                return below(physical, layer, count, output);
            }
        };
        let provided =
            instance.provided::<L>(physical).into_iter().map(|it| (it.name, it.revision));
        for (name, revision) in provided.chain([(ash::ext::tooling_info::NAME, 1)]) {
            extensions.retain(|below| below.extension_name_as_c_str() != Ok(name));
            extensions.extend(
                vk::ExtensionProperties::default().spec_version(revision).extension_name(name),
            );
        }
        list(count, output, extensions.len(), |position, output| *output = extensions[position])
    }
}

/// Lets `ask` fill in a chain, except for these structs.
unsafe fn answer(root: *mut c_void, answers: &[Answer], ask: impl FnOnce()) {
    let kinds: Vec<_> = answers.iter().map(|answer| answer.0).collect();
    // SAFETY: the caller passes a valid chain, and each answer has the members of its struct.
    unsafe {
        for (kind, hidden) in chain::hiding(root, &kinds, ask) {
            let members = hidden.byte_add(size_of::<vk::BaseOutStructure<'_>>()).cast::<u32>();
            for (_, words) in answers.iter().filter(|answer| answer.0 == kind) {
                members.copy_from_nonoverlapping(words.as_ptr(), words.len());
            }
        }
    }
}

unsafe extern "system" fn features<L: Layer>(
    physical: vk::PhysicalDevice,
    output: *mut vk::PhysicalDeviceFeatures2<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let Some(instance) = L::registry().instances.find(physical) else { return };
        let ours: Vec<_> =
            instance.provided::<L>(physical).iter().filter_map(|it| it.features).collect();
        answer(output.cast(), &ours, || {
            (instance.below.fp_v1_1().get_physical_device_features2)(physical, output)
        });
    }
}

unsafe extern "system" fn properties<L: Layer>(
    physical: vk::PhysicalDevice,
    output: *mut vk::PhysicalDeviceProperties2<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let Some(instance) = L::registry().instances.find(physical) else { return };
        let provided = instance.provided::<L>(physical);
        let fixed: Vec<_> = provided.iter().filter_map(|it| it.properties).collect();
        let below = || (instance.below.fp_v1_1().get_physical_device_properties2)(physical, output);
        let ask = || answer(output.cast(), &fixed, below);
        let Some(ours) = L::properties(&instance.settings).filter(|_| !provided.is_empty()) else {
            return ask();
        };
        for (_, properties) in
            chain::hiding(output.cast(), &[extension::structure_type::<Properties>()], ask)
        {
            extension::write(properties, &ours);
        }
    }
}

unsafe extern "system" fn tools<L: Layer>(
    physical: vk::PhysicalDevice,
    count: *mut u32,
    output: *mut vk::PhysicalDeviceToolProperties<'_>,
) -> vk::Result {
    let mut tools = Vec::new();
    // SAFETY: the arguments are those of a valid call, and there is room for the tools counted.
    unsafe {
        if let Some(below) =
            L::registry().instances.find(physical).and_then(|it| it.tool_properties)
        {
            let mut count = 0;
            let _ = below(physical, &mut count, std::ptr::null_mut());
            tools.resize(count as usize, vk::PhysicalDeviceToolProperties::default());
            let _ = below(physical, &mut count, tools.as_mut_ptr());
        }
    }
    let version = CString::new(env!("CARGO_PKG_VERSION")).unwrap_or_default();
    let ours = vk::PhysicalDeviceToolProperties::default()
        .purposes(L::MANIFEST.purposes)
        .name(c"clastrace");
    tools.extend(ours.and_then(|it| {
        it.version(&version)?.description(L::MANIFEST.description)?.layer(L::MANIFEST.name)
    }));
    // SAFETY: as above. Each output keeps its own chain.
    unsafe {
        list(count, output, tools.len(), |position, output| {
            *output = vk::PhysicalDeviceToolProperties { p_next: output.p_next, ..tools[position] };
        })
    }
}
