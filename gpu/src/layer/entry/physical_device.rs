//! What a layer adds to physical devices: extensions, features, properties and its entry among the tools.

use std::ffi::{CStr, CString, c_char, c_void};

use ash::vk;
use cluster::host::Properties;

use super::indirect_builds;
use crate::adapters::adapter::Adapter;
use crate::hook_by_name;
use crate::layer::instance::Instance;
use crate::layer::interface::Layer;
use crate::layer::manifest::{Answer, ProvidedExtension};
use crate::structs::pointers::text;
use crate::structs::{chain, extension};

impl Instance {
    /// The adapter as the layers below show it, and the extensions that this layer adds to it.
    pub(super) unsafe fn adapter<L: Layer>(
        &self,
        handle: vk::PhysicalDevice,
    ) -> Option<(Adapter, Vec<ProvidedExtension>)> {
        if !self.has_vulkan_1_1 || self.is_duplicate {
            return None;
        }
        // SAFETY: the caller passes a physical device of this instance.
        let adapter = unsafe { Adapter::new(&self.below, handle) }.ok()?;
        let provided =
            L::MANIFEST.extensions.iter().copied().filter(|it| L::provides(it, &adapter)).collect();
        Some((adapter, provided))
    }

    unsafe fn provided<L: Layer>(&self, handle: vk::PhysicalDevice) -> Vec<ProvidedExtension> {
        // SAFETY: the caller passes a physical device of this instance.
        unsafe { self.adapter::<L>(handle) }.map_or(Vec::new(), |(_, provided)| provided)
    }
}

pub(super) fn hook<L: Layer>(name: &CStr) -> vk::PFN_vkVoidFunction {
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
        if L::SUPPLIES_INDIRECT_BUILDS && !ours.is_empty() {
            indirect_builds::offer(output.cast());
        }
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
        // Programs share scratch memory between both kinds of build, and align it by either limit.
        type Ordinary<'a> = vk::PhysicalDeviceAccelerationStructurePropertiesKHR<'a>;
        let kind = Ordinary::default().s_type;
        if let Some(node) = chain::all(output.cast()).find(|&node| (*node).s_type == kind) {
            let ordinary = &mut *node.cast::<Ordinary<'_>>().cast_mut();
            let alignment = &mut ordinary.min_acceleration_structure_scratch_offset_alignment;
            *alignment = ours.scratch_alignment.max(*alignment);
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
    // A copy of this layer above adds its own entry.
    // SAFETY: as above.
    let is_duplicate =
        unsafe { L::registry().instances.find(physical) }.is_some_and(|it| it.is_duplicate);
    let ours = ours.and_then(|it| {
        it.version(&version)?.description(L::MANIFEST.description)?.layer(L::MANIFEST.name)
    });
    if !is_duplicate {
        tools.extend(ours);
    }
    // SAFETY: as above. Each output keeps its own chain.
    unsafe {
        list(count, output, tools.len(), |position, output| {
            *output = vk::PhysicalDeviceToolProperties { p_next: output.p_next, ..tools[position] };
        })
    }
}
