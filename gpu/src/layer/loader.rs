//! The structs through which the Vulkan loader links layers together.

use std::ffi::{c_char, c_void};

use ash::vk;

use super::library;
use super::manifest::Manifest;
use crate::resources::context::SetLoaderDataFn;
use crate::structs::chain;

pub(super) type GetPhysicalDeviceProcAddrFn =
    unsafe extern "system" fn(vk::Instance, *const c_char) -> vk::PFN_vkVoidFunction;

#[repr(C)]
pub(super) struct Negotiation {
    kind: u32,
    next: *mut c_void,
    pub version: u32,
    pub get_instance_proc_addr: Option<vk::PFN_vkGetInstanceProcAddr>,
    pub get_device_proc_addr: Option<vk::PFN_vkGetDeviceProcAddr>,
    pub get_physical_device_proc_addr: Option<GetPhysicalDeviceProcAddrFn>,
}

/// The way to the next layer. `second` finds physical device functions for an instance, and device
/// functions for a device.
#[repr(C)]
#[derive(Clone, Copy)]
pub(super) struct Link<F> {
    next: *mut c_void,
    pub get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr,
    pub second: F,
}

#[repr(C)]
struct CreateInfo {
    kind: vk::StructureType,
    next: *const c_void,
    function: u32,
    payload: *mut c_void,
}

const LINK: u32 = 0;
const LOADER_DATA_CALLBACK: u32 = 1;

unsafe fn find(
    head: *const c_void,
    kind: vk::StructureType,
    function: u32,
) -> Option<*mut CreateInfo> {
    // SAFETY: the caller passes a valid chain, in which structs of this type are the loader's.
    unsafe {
        let infos = chain::all(head).filter(|&node| (*node).s_type == kind);
        infos
            .map(|node| node.cast::<CreateInfo>().cast_mut())
            .find(|&info| (*info).function == function)
    }
}

/// Takes this layer's link, leaving the next layer's in its place. A layer that is both installed and
/// named is in the chain twice, so any copy of it below, of whatever version, is taken out.
pub(super) unsafe fn take_link<F: Copy>(
    head: *const c_void,
    kind: vk::StructureType,
    layer: &Manifest,
) -> Option<Link<F>> {
    // SAFETY: the loader expects each layer to advance this pointer.
    unsafe {
        let info = find(head, kind, LINK)?;
        bypass_copies((*info).payload.cast(), layer);
        let link = *(*info).payload.cast::<Link<F>>().as_ref()?;
        (*info).payload = link.next;
        Some(link)
    }
}

/// Makes each link that leads to a copy of the layer lead to what is below that copy.
unsafe fn bypass_copies(first: *mut Link<*const c_void>, layer: &Manifest) {
    let mut above: Vec<*mut Link<*const c_void>> = Vec::new();
    let mut current = first;
    // SAFETY: the caller passes the loader's list, which it makes for this one call.
    unsafe {
        while !current.is_null() && !(*current).next.is_null() {
            let link = *current;
            if library::layer_at(link.get_instance_proc_addr as *const c_void, layer).is_none() {
                above.push(current);
                current = link.next.cast();
                continue;
            }
            *current = *link.next.cast();
            // A layer without physical device functions is given those of the next one that has some.
            for &earlier in &above {
                if (*earlier).second == link.second {
                    (*earlier).second = (*current).second;
                }
            }
        }
    }
}

pub(super) unsafe fn loader_data_callback(head: *const c_void) -> Option<SetLoaderDataFn> {
    // SAFETY: this entry's payload is that function, or null.
    unsafe {
        let info = find(head, vk::StructureType::LOADER_DEVICE_CREATE_INFO, LOADER_DATA_CALLBACK)?;
        std::mem::transmute::<*mut c_void, Option<SetLoaderDataFn>>((*info).payload)
    }
}
