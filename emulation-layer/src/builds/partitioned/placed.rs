//! The partitioned TLAS that have been built, and the driver's handles over their memory.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use cluster::partitioned::State;
use cluster::{Address, AddressRange};
use gpu::Gpu;
use gpu::layer::AddressSpace;

use super::sizes::ALIGNMENT;
use crate::builds::top_level::structures::Structures;
use crate::fault::{Cause, NoBuffer};

#[derive(Clone)]
pub struct Built {
    /// The memory of the driver's TLAS.
    pub top_level: AddressRange,
    /// What the build wrote after that. If it has changed, the structure has been overwritten.
    pub stamp: u128,
    pub state: Arc<State>,
}

struct Handle {
    structure: vk::AccelerationStructureKHR,
    buffer: vk::Buffer,
}

pub struct PlacedStructures {
    gpu: Arc<Gpu>,
    built: HashMap<Address, Built>,
    /// By start and size. Each lives as long as its buffer, since a descriptor may hold it.
    handles: HashMap<(Address, u64), Handle>,
}

impl PlacedStructures {
    pub fn new(gpu: &Arc<Gpu>) -> Self {
        Self { gpu: Arc::clone(gpu), built: HashMap::new(), handles: HashMap::new() }
    }

    pub fn built_at(&self, address: Address) -> Option<Built> {
        self.built.get(&address).cloned()
    }

    /// Also forgets the structures that it has overwritten.
    pub fn note_built(&mut self, built: Built, structures: &mut Structures) {
        self.built.retain(|_, old| {
            let is_overwritten = old.top_level.overlaps(built.top_level);
            let handle = self.handles.get(&(old.top_level.start, old.top_level.size));
            if let Some(handle) =
                handle.filter(|_| is_overwritten && old.top_level != built.top_level)
            {
                structures.forget(handle.structure, |_| false);
            }
            !is_overwritten
        });
        self.built.insert(built.top_level.start, built);
    }

    /// A descriptor may be written before the build, when the size is unknown. Drivers take only the
    /// address from its handle.
    pub fn descriptor_handle(
        &mut self,
        space: &AddressSpace,
        address: Address,
    ) -> Result<vk::AccelerationStructureKHR, Cause> {
        self.handle(space, "the partitioned TLAS", address.range(ALIGNMENT.into()))
    }

    /// A TLAS over exactly this range. `what` names it in a fault.
    pub fn handle(
        &mut self,
        space: &AddressSpace,
        what: &'static str,
        range: AddressRange,
    ) -> Result<vk::AccelerationStructureKHR, Cause> {
        let address = range.start;
        if let Some(handle) = self.handles.get(&(address, range.size)) {
            return Ok(handle.structure);
        }
        let usage = vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR;
        let place = space.buffer_for(range, usage).ok_or(NoBuffer { what, range, usage })?;
        if !place.offset.is_multiple_of(ALIGNMENT.into()) {
            return Err(Cause::Misaligned { what, address, alignment: ALIGNMENT });
        }
        let info = vk::AccelerationStructureCreateInfoKHR::default()
            .ty(vk::AccelerationStructureTypeKHR::TOP_LEVEL)
            .buffer(place.buffer)
            .offset(place.offset)
            .size(range.size);
        // SAFETY: the buffer is for structures, has the range, and cannot go while `space` is locked.
        let structure =
            unsafe { self.gpu.acceleration.create_acceleration_structure(&info, None) }?;
        self.handles.insert((address, range.size), Handle { structure, buffer: place.buffer });
        Ok(structure)
    }

    /// Destroys the handles whose buffers are gone.
    pub fn drop_orphans(&mut self, space: &AddressSpace, structures: &mut Structures) {
        for (_, handle) in self.handles.extract_if(|_, it| !space.is_tracked(it.buffer)) {
            structures.forget(handle.structure, |_| false);
            // SAFETY: the program has finished with the buffer, and so with what is in it.
            unsafe { self.gpu.acceleration.destroy_acceleration_structure(handle.structure, None) };
        }
    }

    /// The memory of a range has been freed, or holds something else now.
    pub fn note_gone(&mut self, range: AddressRange) {
        self.built.retain(|_, built| !built.top_level.overlaps(range));
    }
}

impl Drop for PlacedStructures {
    fn drop(&mut self) {
        for handle in self.handles.values() {
            // SAFETY: the device is idle when the program destroys it.
            unsafe { self.gpu.acceleration.destroy_acceleration_structure(handle.structure, None) };
        }
    }
}
