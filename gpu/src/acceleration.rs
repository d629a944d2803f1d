//! Ordinary acceleration structures of `VK_KHR_acceleration_structure`.

use std::sync::Arc;

use ash::vk;
use cluster::Address;

use crate::{Buffer, Gpu, Place, Recorder, Result};

/// A structure with room for one kind of build. Dropping one that the GPU still uses is a bug.
pub struct AccelerationStructure {
    gpu: Arc<Gpu>,
    handle: vk::AccelerationStructureKHR,
    level: vk::AccelerationStructureTypeKHR,
    scratch_size: u64,
    _storage: Buffer,
}

/// A geometry of tightly packed `VkAccelerationStructureInstanceKHR`.
pub fn instances_geometry(instances: Address) -> vk::AccelerationStructureGeometryKHR<'static> {
    let instances = vk::AccelerationStructureGeometryInstancesDataKHR::default()
        .data(vk::DeviceOrHostAddressConstKHR { device_address: instances.0 });
    vk::AccelerationStructureGeometryKHR::default()
        .geometry_type(vk::GeometryTypeKHR::INSTANCES)
        .geometry(vk::AccelerationStructureGeometryDataKHR { instances })
}

fn build_info<'a>(
    level: vk::AccelerationStructureTypeKHR,
    geometries: &'a [vk::AccelerationStructureGeometryKHR<'a>],
) -> vk::AccelerationStructureBuildGeometryInfoKHR<'a> {
    vk::AccelerationStructureBuildGeometryInfoKHR::default()
        .ty(level)
        .flags(vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_BUILD)
        .geometries(geometries)
}

impl AccelerationStructure {
    /// `counts` gives the number of primitives of each geometry.
    pub fn new(
        gpu: &Arc<Gpu>,
        level: vk::AccelerationStructureTypeKHR,
        geometries: &[vk::AccelerationStructureGeometryKHR<'_>],
        counts: &[u32],
    ) -> Result<Self> {
        let (on_device, mut sizes) =
            (vk::AccelerationStructureBuildTypeKHR::DEVICE, Default::default());
        let info = build_info(level, geometries);
        // SAFETY: ash checks that there is a count for each geometry.
        unsafe {
            gpu.acceleration
                .get_acceleration_structure_build_sizes(on_device, &info, counts, &mut sizes)
        };
        let storage = Buffer::new(gpu, sizes.acceleration_structure_size, Place::Device)?;
        let create = vk::AccelerationStructureCreateInfoKHR::default()
            .buffer(storage.handle())
            .size(sizes.acceleration_structure_size)
            .ty(level);
        // SAFETY: the buffer is large enough, and lives as long as the structure.
        let handle = unsafe { gpu.acceleration.create_acceleration_structure(&create, None) }?;
        let scratch_size = sizes.build_scratch_size;
        Ok(Self { gpu: Arc::clone(gpu), handle, level, scratch_size, _storage: storage })
    }

    pub fn scratch_size(&self) -> u64 {
        self.scratch_size
    }

    pub fn address(&self) -> Address {
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default()
            .acceleration_structure(self.handle);
        // SAFETY: the structure's buffer is bound and has a device address.
        Address(unsafe { self.gpu.acceleration.get_acceleration_structure_device_address(&info) })
    }

    /// Records a build from geometries like those that the structure was sized for.
    pub fn build(
        &self,
        recorder: &Recorder<'_>,
        geometries: &[vk::AccelerationStructureGeometryKHR<'_>],
        counts: &[u32],
        scratch: Address,
    ) {
        let info = build_info(self.level, geometries)
            .dst_acceleration_structure(self.handle)
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address: scratch.0 });
        recorder.build_structure(info, counts);
    }
}

impl Recorder<'_> {
    /// `counts` gives the number of primitives of each geometry.
    pub fn build_structure(
        &self,
        info: vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
        counts: &[u32],
    ) {
        let range =
            |&count| vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(count);
        let ranges: Vec<_> = counts.iter().map(range).collect();
        // SAFETY: the structs are whole; the addresses in them are only followed by the GPU.
        unsafe {
            self.gpu.acceleration.cmd_build_acceleration_structures(
                self.commands,
                &[info],
                &[&ranges],
            )
        }
    }
}

impl Drop for AccelerationStructure {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the structure.
        unsafe { self.gpu.acceleration.destroy_acceleration_structure(self.handle, None) }
    }
}
