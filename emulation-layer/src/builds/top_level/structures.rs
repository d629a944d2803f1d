//! Tracks the program's acceleration structures, and how long each proxy BLAS is needed.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Weak};

use ash::vk;
use bytemuck::{Pod, Zeroable};
use cluster::{Address, AddressRange};

use super::proxy_blas::{Proxy, SpareParts};
use crate::hits::directory::Entries;

/// `VkAccelerationStructureInstanceKHR`
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct RawInstance {
    pub transform: [f32; 12],
    /// The mask is the high byte.
    pub custom_index_and_mask: u32,
    /// The flags are the high byte.
    pub hit_group_and_flags: u32,
    pub reference: u64,
}

/// An instance of the program's, with the proxy of its BLAS unless that is an ordinary one.
#[derive(Clone)]
pub struct Instance {
    pub raw: RawInstance,
    pub proxy: Option<Arc<Proxy>>,
}

/// What a TLAS was built from, and so keeps alive.
pub struct TopLevel {
    pub flags: vk::BuildAccelerationStructureFlagsKHR,
    pub geometry_flags: vk::GeometryFlagsKHR,
    pub instances: Vec<Instance>,
    /// Whether the driver got more instances than the program has.
    pub has_added_instances: bool,
    pub _entries: Option<Entries>,
}

#[derive(Default)]
struct Handle {
    addresses: Vec<Address>,
    size: u64,
}

/// The program's own acceleration structures, and the proxy BLAS that they keep alive.
#[derive(Default)]
pub struct Structures {
    handles: HashMap<vk::AccelerationStructureKHR, Handle>,
    /// How many handles each address has.
    known: HashMap<Address, usize>,
    /// Structures that have lost their handles but not their memory. Drivers go on tracing them.
    without_handle: BTreeSet<Address>,
    pub(super) top_levels: HashMap<vk::AccelerationStructureKHR, Arc<TopLevel>>,
    /// Kept until the next TLAS is built, for a program that makes a new one in each frame.
    pub(super) last_destroyed: Option<Arc<TopLevel>>,
    pub(super) by_contents: HashMap<u128, Weak<Proxy>>,
    pub(super) spare_parts: SpareParts,
    /// The most records that a hit table has had.
    pub(super) most_hit_groups: u32,
}

impl Structures {
    pub fn note_size(&mut self, structure: vk::AccelerationStructureKHR, size: u64) {
        self.handles.entry(structure).or_default().size = size;
    }

    pub(super) fn size(&self, structure: vk::AccelerationStructureKHR) -> u64 {
        self.handles.get(&structure).map_or(0, |it| it.size)
    }

    /// Null if its buffer has no address.
    pub fn address(&self, structure: vk::AccelerationStructureKHR) -> Address {
        let handle = self.handles.get(&structure);
        handle.and_then(|it| it.addresses.first().copied()).unwrap_or_default()
    }

    pub fn note_address(&mut self, structure: vk::AccelerationStructureKHR, address: Address) {
        let addresses = &mut self.handles.entry(structure).or_default().addresses;
        if !addresses.contains(&address) {
            addresses.push(address);
            *self.known.entry(address).or_default() += 1;
        }
    }

    /// Whether the driver may have a structure at this address.
    pub(super) fn is_ordinary(&self, address: Address) -> bool {
        self.known.contains_key(&address) || self.without_handle.contains(&address)
    }

    pub fn note_copy(
        &mut self,
        from: vk::AccelerationStructureKHR,
        to: vk::AccelerationStructureKHR,
    ) {
        if let Some(top_level) = self.top_levels.get(&from).cloned() {
            self.top_levels.insert(to, top_level);
        }
    }

    /// `keeps_memory` says whether an address of the structure still has memory behind it.
    pub fn forget(
        &mut self,
        structure: vk::AccelerationStructureKHR,
        keeps_memory: impl Fn(Address) -> bool,
    ) {
        if let Some(top_level) = self.top_levels.remove(&structure) {
            self.last_destroyed = Some(top_level);
        }
        for address in self.handles.remove(&structure).unwrap_or_default().addresses {
            let Some(handles) = self.known.get_mut(&address) else { continue };
            *handles -= 1;
            if *handles == 0 {
                self.known.remove(&address);
                if keeps_memory(address) {
                    self.without_handle.insert(address);
                }
            }
        }
    }

    /// The memory of a range has been freed, or holds something else now.
    pub fn note_gone(&mut self, range: AddressRange) {
        let gone: Vec<_> = self.without_handle.range(range.start..range.end()).copied().collect();
        for address in gone {
            self.without_handle.remove(&address);
        }
    }
}
