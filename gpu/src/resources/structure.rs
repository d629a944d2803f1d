//! Ordinary acceleration structures that can also be updated, copied and compacted.

use std::sync::{Arc, Weak};

use ash::vk;
use cluster::Address;

use super::buffer::{Buffer, MemoryKind};
use super::commands::{Recorder, Submitter};
use super::context::Gpu;
use crate::error::Result;

/// What one structure is built from.
#[non_exhaustive]
pub struct StructureInput {
    pub level: vk::AccelerationStructureTypeKHR,
    pub flags: vk::BuildAccelerationStructureFlagsKHR,
    geometries: Vec<vk::AccelerationStructureGeometryKHR<'static>>,
    ranges: Vec<vk::AccelerationStructureBuildRangeInfoKHR>,
}

impl StructureInput {
    pub fn new(
        level: vk::AccelerationStructureTypeKHR,
        flags: vk::BuildAccelerationStructureFlagsKHR,
    ) -> Self {
        Self { level, flags, geometries: Vec::new(), ranges: Vec::new() }
    }

    pub fn add(
        &mut self,
        geometry: vk::AccelerationStructureGeometryKHR<'static>,
        range: vk::AccelerationStructureBuildRangeInfoKHR,
    ) {
        self.geometries.push(geometry);
        self.ranges.push(range);
    }

    /// The number of primitives of each geometry.
    pub fn counts(&self) -> Vec<u32> {
        self.ranges.iter().map(|range| range.primitive_count).collect()
    }

    fn info(&self) -> vk::AccelerationStructureBuildGeometryInfoKHR<'_> {
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default();
        info.ty(self.level).flags(self.flags).geometries(&self.geometries)
    }

    pub fn sizes(&self, gpu: &Gpu) -> vk::AccelerationStructureBuildSizesInfoKHR<'static> {
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let mut sizes = Default::default();
        // SAFETY: there is a count for each geometry.
        unsafe {
            gpu.acceleration.get_acceleration_structure_build_sizes(
                on_device,
                &self.info(),
                &self.counts(),
                &mut sizes,
            )
        };
        sizes
    }
}

/// Dropping one that the GPU still uses is a bug.
pub struct Structure {
    gpu: Arc<Gpu>,
    pub(super) handle: vk::AccelerationStructureKHR,
    pub(super) level: vk::AccelerationStructureTypeKHR,
    size: u64,
    storage: Storage,
}

enum Storage {
    Own {
        _buffer: Buffer,
    },
    /// Someone else's buffer, which this outlives if that is dropped first.
    Borrowed(Weak<()>),
}

/// One of the builds of a call.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct StructureBuild<'a> {
    pub destination: &'a Structure,
    pub input: &'a StructureInput,
    /// Makes it an update. It may be the destination.
    pub source: Option<&'a Structure>,
    pub scratch: Address,
}

impl<'a> StructureBuild<'a> {
    pub fn new(
        destination: &'a Structure,
        input: &'a StructureInput,
        source: Option<&'a Structure>,
        scratch: Address,
    ) -> Self {
        Self { destination, input, source, scratch }
    }

    fn info(self) -> vk::AccelerationStructureBuildGeometryInfoKHR<'a> {
        let info = (self.input.info().dst_acceleration_structure(self.destination.usable_handle()))
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address: self.scratch.0 });
        self.source.map_or(info, |source| {
            info.mode(vk::BuildAccelerationStructureModeKHR::UPDATE)
                .src_acceleration_structure(source.usable_handle())
        })
    }
}

impl Recorder<'_> {
    /// Records the builds as one call. Panics if a structure has lost its buffer.
    pub fn build_structures(&self, builds: &[StructureBuild<'_>]) {
        let infos: Vec<_> = builds.iter().map(|build| build.info()).collect();
        let ranges: Vec<_> = builds.iter().map(|build| &build.input.ranges[..]).collect();
        // SAFETY: the structs are whole; the addresses in them are only followed by the GPU.
        unsafe {
            self.gpu.acceleration.cmd_build_acceleration_structures(self.commands, &infos, &ranges)
        }
    }
}

impl Structure {
    pub fn new(gpu: &Arc<Gpu>, level: vk::AccelerationStructureTypeKHR, size: u64) -> Result<Self> {
        let buffer = Buffer::new(gpu, size, MemoryKind::Device)?;
        let place = (buffer.handle(), 0);
        // SAFETY: the buffer is new, and large enough.
        unsafe { Self::create(gpu, level, place, size, Storage::Own { _buffer: buffer }) }
    }

    /// In a buffer that exists for as long as `presence` does.
    ///
    /// # Safety
    /// The buffer is for structures, and has `size` bytes at the offset, which is a multiple of 256.
    pub(crate) unsafe fn in_buffer(
        gpu: &Arc<Gpu>,
        level: vk::AccelerationStructureTypeKHR,
        place: (vk::Buffer, u64),
        size: u64,
        presence: &Arc<()>,
    ) -> Result<Self> {
        // SAFETY: as this function's own.
        unsafe {
            Self::create(gpu, level, place, size, Storage::Borrowed(Arc::downgrade(presence)))
        }
    }

    /// # Safety
    /// As [`in_buffer`](Self::in_buffer).
    unsafe fn create(
        gpu: &Arc<Gpu>,
        level: vk::AccelerationStructureTypeKHR,
        (buffer, offset): (vk::Buffer, u64),
        size: u64,
        storage: Storage,
    ) -> Result<Self> {
        let create = vk::AccelerationStructureCreateInfoKHR::default();
        let create = create.buffer(buffer).offset(offset).size(size).ty(level);
        // SAFETY: as this function's own.
        let handle = unsafe { gpu.acceleration.create_acceleration_structure(&create, None) }?;
        Ok(Self { gpu: Arc::clone(gpu), handle, level, size, storage })
    }

    /// One that was placed in a buffer cannot be used once that is dropped.
    pub fn has_buffer(&self) -> bool {
        match &self.storage {
            Storage::Own { .. } => true,
            Storage::Borrowed(presence) => presence.strong_count() > 0,
        }
    }

    fn usable_handle(&self) -> vk::AccelerationStructureKHR {
        assert!(self.has_buffer(), "the structure's buffer is gone");
        self.handle
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn address(&self) -> Address {
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default()
            .acceleration_structure(self.usable_handle());
        // SAFETY: the structure's buffer is bound and has a device address.
        Address(unsafe { self.gpu.acceleration.get_acceleration_structure_device_address(&info) })
    }

    /// The room for a compacted copy of a structure that was built to allow that.
    pub fn compacted_size(&self, submitter: &mut Submitter) -> Result<u64> {
        let device = &self.gpu.device;
        let kind = vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
        let info = vk::QueryPoolCreateInfo::default().query_type(kind).query_count(1);
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        let mut size = [0_u64];
        // SAFETY: the one query is reset, written and waited for before its pool is destroyed.
        unsafe {
            let pool = device.create_query_pool(&info, None)?;
            let written = submitter.run(|recorder| {
                device.cmd_reset_query_pool(recorder.commands, pool, 0, 1);
                let functions = &self.gpu.acceleration;
                functions.cmd_write_acceleration_structures_properties(
                    recorder.commands,
                    &[self.usable_handle()],
                    kind,
                    pool,
                    0,
                );
            });
            let read = written
                .and_then(|()| Ok(device.get_query_pool_results(pool, 0, &mut size, flags)?));
            device.destroy_query_pool(pool, None);
            read.map(|()| size[0])
        }
    }

    /// Records a clone or a compaction.
    pub fn copy(&self, recorder: &Recorder<'_>, to: &Self, compacts: bool) {
        type Mode = vk::CopyAccelerationStructureModeKHR;
        let mode = if compacts { Mode::COMPACT } else { Mode::CLONE };
        let info = vk::CopyAccelerationStructureInfoKHR::default()
            .src(self.usable_handle())
            .dst(to.usable_handle())
            .mode(mode);
        // SAFETY: the command buffer is being recorded, and both structures are live.
        unsafe { self.gpu.acceleration.cmd_copy_acceleration_structure(recorder.commands, &info) }
    }
}

impl Drop for Structure {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the structure.
        unsafe { self.gpu.acceleration.destroy_acceleration_structure(self.handle, None) }
    }
}
