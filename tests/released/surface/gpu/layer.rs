//! `gpu::layer`.

use std::ffi::{CStr, c_char, c_void};
use std::fmt::{Debug, Display};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use ash::vk;
use cluster::host::Properties;
use cluster::{Address, AddressRange, DeviceId, Event};
use gpu::layer::chain::{Filtered, all, find};
use gpu::layer::memory_hooks::{TracksMemory, hook, sparse_binds};
use gpu::layer::{
    AddressSpace, Instance, Layer, Manifest, NewDevice, Provided, Registry, Setting, SettingKind,
    Settings, SparseBind, Ticket, array, negotiate, tell, text,
};
use gpu::{Adapter, Gpu};

use crate::surface::pins::{Overriding, Required};

unsafe fn call_all(
    head: *const c_void,
) -> impl Iterator<Item = *const vk::BaseInStructure<'static>> {
    unsafe { all(head) }
}

unsafe fn call_find<'a, T: vk::TaggedStructure>(head: *const c_void) -> Option<&'a T> {
    unsafe { find::<T>(head) }
}

fn filtered_members() {
    let _: unsafe fn(*const c_void, &[vk::StructureType]) -> Filtered = Filtered::new;
    let _: fn(&Filtered) -> *const c_void = Filtered::head;
}

impl TracksMemory for Required {
    fn below(&self) -> &ash::Device {
        unimplemented!()
    }
    fn addresses_every_buffer(&self) -> bool {
        unimplemented!()
    }
    fn track(&self, _: impl FnOnce(&mut AddressSpace)) {
        unimplemented!()
    }
}

impl TracksMemory for Overriding {
    fn below(&self) -> &ash::Device {
        unimplemented!()
    }
    fn addresses_every_buffer(&self) -> bool {
        unimplemented!()
    }
    fn hidden_usage(&self) -> vk::BufferUsageFlags {
        unimplemented!()
    }
    fn track(&self, _: impl FnOnce(&mut AddressSpace)) {
        unimplemented!()
    }
}

fn call_hook<L: TracksMemory>(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook::<L>(name)
}

const _: unsafe fn(&vk::BindSparseInfo<'_>) -> Vec<SparseBind> = sparse_binds;

implements!(AddressSpace: Send, Sync, Default);
fn address_space_members() {
    let _: fn(DeviceId) -> AddressSpace = AddressSpace::new;
    let _: fn(&mut AddressSpace) -> Arc<[AddressRange]> = AddressSpace::live;
    let _: fn(&mut AddressSpace) -> Vec<Event> = AddressSpace::take_events;
    let _: fn(&mut AddressSpace) = AddressSpace::discard_events;
    let _: fn(&AddressSpace, vk::Buffer) -> bool = AddressSpace::is_tracked;
    let _: fn(&AddressSpace, vk::Buffer) -> Option<Address> = AddressSpace::address;
    let _: fn(&mut AddressSpace, vk::Buffer, u64, u64, Option<Address>) = AddressSpace::create;
    let _: fn(&mut AddressSpace, vk::Buffer, String) = AddressSpace::name;
    let _: fn(&mut AddressSpace, vk::Buffer, vk::DeviceMemory, Address) = AddressSpace::bind;
    let _: fn(&mut AddressSpace, SparseBind) = AddressSpace::back;
    let _: fn(&mut AddressSpace, SparseBind, Ticket) = AddressSpace::unbind_after;
    let _: fn(&AddressSpace) -> bool = AddressSpace::has_unbinds_waiting;
    let _: fn(&mut AddressSpace, Option<Ticket>) = AddressSpace::finish_unbinds;
    let _: fn(&mut AddressSpace, vk::Buffer) = AddressSpace::destroy;
    let _: fn(&mut AddressSpace, vk::DeviceMemory) = AddressSpace::free;
}

all_fields!(SparseBind { buffer: vk::Buffer, offset: u64, size: u64, memory: vk::DeviceMemory });
implements!(SparseBind: Send, Sync, Copy);

all_fields!(Ticket { 0: u64 });
implements!(Ticket: Send, Sync, Copy, Debug, Default, Ord);

some_fields! { NewDevice<'static> {
    instance: &'static Instance, adapter: &'static Adapter,
    info: &'static vk::DeviceCreateInfo<'static>, extensions: &'static [&'static CStr],
    provided: &'static [Provided], has_wanted: bool, below: ash::Device,
    get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
}}
implements!(NewDevice<'static>: Send, Sync);
fn new_device_members<'a>() {
    let _: fn(&NewDevice<'a>) -> gpu::Result<Arc<Gpu>> = NewDevice::<'a>::gpu;
    let _: fn(&NewDevice<'a>, &CStr) -> vk::PFN_vkVoidFunction = NewDevice::<'a>::find;
    let _: fn(&NewDevice<'a>) -> bool = NewDevice::<'a>::has_device_addresses;
    let _: fn(&NewDevice<'a>) -> Option<u32> = NewDevice::<'a>::compute_family;
    fn loader<'s, 'a>(it: &'s NewDevice<'a>) -> impl FnMut(&CStr) -> *const c_void {
        NewDevice::<'a>::loader(it)
    }
}

some_fields!(Instance { application: String, engine: String, settings: Settings });
implements!(Instance: Send, Sync);

unsafe fn call_negotiate<L: Layer>(negotiation: *mut c_void) -> vk::Result {
    unsafe { negotiate::<L>(negotiation) }
}

all_fields! { Manifest {
    name: &'static CStr, description: &'static CStr, library: &'static str, negotiate: &'static str,
    purposes: vk::ToolPurposeFlags, extensions: &'static [Provided], settings: &'static [Setting],
}}
implements!(Manifest: Send, Sync);
fn manifest_members() {
    let _: fn(&Manifest) -> &'static str = Manifest::layer_name;
    let _: fn(&Manifest) -> String = Manifest::settings_prefix;
    let _: fn(&Manifest, &Setting) -> String = Manifest::variable;
    let _: fn(&Manifest, &str) -> String = Manifest::to_json;
    let _: fn(&Manifest, &str, &str) -> String = Manifest::to_implicit_json;
}

all_fields! { Provided {
    name: &'static CStr, revision: u32, features: Option<(vk::StructureType, &'static [u32])>,
    properties: Option<(vk::StructureType, &'static [u32])>, functions: &'static [&'static CStr],
}}
implements!(Provided: Send, Sync, Copy);
fn provided_members() {
    let _: Provided = Provided::DEVICE_FAULT;
}

implements!(Registry<u8>: Send, Sync);
fn registry_members() {
    const fn new<L>() -> Registry<L> {
        Registry::<L>::new()
    }
}

all_fields! { Setting {
    key: &'static str, label: &'static str, kind: SettingKind, default: &'static str,
    description: &'static str,
}}
implements!(Setting: Send, Sync);

all_variants!(SettingKind { Text, SaveFile, Number, Switch });
implements!(SettingKind: Send, Sync, Copy, Eq);

implements!(Settings: Send, Sync, Default);
fn settings_members() {
    let _: fn(&Settings, &Setting) -> Option<PathBuf> = Settings::path;
    fn get<T: FromStr<Err: Display>>(it: &Settings, setting: &Setting) -> Option<T> {
        Settings::get::<T>(it, setting)
    }
}

impl Layer for Required {
    const MANIFEST: &'static Manifest = unimplemented!();
    fn registry() -> &'static Registry<Self> {
        unimplemented!()
    }
    fn provides(_: &Provided, _: &Adapter) -> bool {
        unimplemented!()
    }
    fn attach(_: NewDevice<'_>) -> Result<Option<Self>, vk::Result> {
        unimplemented!()
    }
    fn hook(&self, _: &CStr, _: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        unimplemented!()
    }
}

impl Layer for Overriding {
    const MANIFEST: &'static Manifest = unimplemented!();
    fn registry() -> &'static Registry<Self> {
        unimplemented!()
    }
    fn provides(_: &Provided, _: &Adapter) -> bool {
        unimplemented!()
    }
    fn properties(_: &Settings) -> Option<Properties> {
        unimplemented!()
    }
    const WANTED: Option<Provided> = unimplemented!();
    fn attach(_: NewDevice<'_>) -> Result<Option<Self>, vk::Result> {
        unimplemented!()
    }
    fn hook(&self, _: &CStr, _: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        unimplemented!()
    }
    fn hook_without_clusters(_: &CStr) -> vk::PFN_vkVoidFunction {
        unimplemented!()
    }
    unsafe fn of<'a>(_: impl vk::Handle) -> &'a Self {
        unimplemented!()
    }
}

fn call_tell(message: impl Display) {
    tell(message)
}

unsafe fn call_array<'a, T>(pointer: *const T, count: u32) -> &'a [T] {
    unsafe { array::<T>(pointer, count) }
}

const _: unsafe fn(*const c_char) -> String = text;

fn macros(name: &CStr, hook: vk::PFN_vkDeviceWaitIdle) -> vk::PFN_vkVoidFunction {
    gpu::tell_once!("{name:?}");
    gpu::hook_by_name!(name; "vkOne" | "vkOther" => hook, vk::PFN_vkDeviceWaitIdle;)
}
