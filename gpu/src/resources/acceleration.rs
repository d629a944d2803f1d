//! Ordinary acceleration structures of `VK_KHR_acceleration_structure`.

use std::sync::Arc;

use ash::vk;
use cluster::Address;

use super::commands::Recorder;
use super::context::Gpu;
use super::structure::Structure;
use crate::error::Result;

/// A structure with room for one kind of build. Dropping one that the GPU still uses is a bug.
pub struct AccelerationStructure {
    structure: Structure,
    flags: vk::BuildAccelerationStructureFlagsKHR,
    scratch_size: u64,
}

/// A geometry of tightly packed `VkAccelerationStructureInstanceKHR`, or of pointers to them.
pub fn instances_geometry(
    instances: Address,
    pointers: bool,
) -> vk::AccelerationStructureGeometryKHR<'static> {
    let instances = vk::AccelerationStructureGeometryInstancesDataKHR::default()
        .array_of_pointers(pointers)
        .data(vk::DeviceOrHostAddressConstKHR { device_address: instances.0 });
    vk::AccelerationStructureGeometryKHR::default()
        .geometry_type(vk::GeometryTypeKHR::INSTANCES)
        .geometry(vk::AccelerationStructureGeometryDataKHR { instances })
}

/// A geometry for each count, with their triangles end to end.
pub fn packed_geometries(
    mut positions: Address,
    counts: &[u32],
) -> Vec<vk::AccelerationStructureGeometryKHR<'static>> {
    let geometry = |&count: &u32| {
        let start = positions;
        positions = start.offset(u64::from(count) * size_of::<[cluster::Position; 3]>() as u64);
        triangles_geometry(start, size_of::<cluster::Position>() as u64, count)
    };
    counts.iter().map(geometry).collect()
}

/// A geometry of triangles, each of them three positions. `stride` is the distance between positions.
pub fn triangles_geometry(
    positions: Address,
    stride: u64,
    count: u32,
) -> vk::AccelerationStructureGeometryKHR<'static> {
    let triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
        .vertex_format(vk::Format::R32G32B32_SFLOAT)
        .vertex_data(vk::DeviceOrHostAddressConstKHR { device_address: positions.0 })
        .vertex_stride(stride)
        .max_vertex((3 * count).saturating_sub(1))
        .index_type(vk::IndexType::NONE_KHR);
    vk::AccelerationStructureGeometryKHR::default()
        .geometry(vk::AccelerationStructureGeometryDataKHR { triangles })
}

fn build_info<'a>(
    level: vk::AccelerationStructureTypeKHR,
    flags: vk::BuildAccelerationStructureFlagsKHR,
    geometries: &'a [vk::AccelerationStructureGeometryKHR<'a>],
) -> vk::AccelerationStructureBuildGeometryInfoKHR<'a> {
    vk::AccelerationStructureBuildGeometryInfoKHR::default()
        .ty(level)
        .flags(flags)
        .geometries(geometries)
}

impl AccelerationStructure {
    /// `counts` gives the number of primitives of each geometry.
    pub fn new(
        gpu: &Arc<Gpu>,
        level: vk::AccelerationStructureTypeKHR,
        flags: vk::BuildAccelerationStructureFlagsKHR,
        geometries: &[vk::AccelerationStructureGeometryKHR<'_>],
        counts: &[u32],
    ) -> Result<Self> {
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let mut sizes = Default::default();
        let info = build_info(level, flags, geometries);
        // SAFETY: ash checks that there is a count for each geometry.
        unsafe {
            gpu.acceleration
                .get_acceleration_structure_build_sizes(on_device, &info, counts, &mut sizes)
        };
        let structure = Structure::new(gpu, level, sizes.acceleration_structure_size)?;
        Ok(Self { structure, flags, scratch_size: sizes.build_scratch_size })
    }

    pub fn handle(&self) -> vk::AccelerationStructureKHR {
        self.structure.handle
    }

    pub fn scratch_size(&self) -> u64 {
        self.scratch_size
    }

    pub fn address(&self) -> Address {
        self.structure.address()
    }

    /// Records a build from geometries like those that the structure was sized for.
    pub fn build(
        &self,
        recorder: &Recorder<'_>,
        geometries: &[vk::AccelerationStructureGeometryKHR<'_>],
        counts: &[u32],
        scratch: Address,
    ) {
        let info = build_info(self.structure.level, self.flags, geometries)
            .dst_acceleration_structure(self.structure.handle)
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
        self.build_structure_from_ranges(info, &ranges);
    }

    /// There is a range for each geometry.
    pub fn build_structure_from_ranges(
        &self,
        info: vk::AccelerationStructureBuildGeometryInfoKHR<'_>,
        ranges: &[vk::AccelerationStructureBuildRangeInfoKHR],
    ) {
        // SAFETY: the structs are whole; the addresses in them are only followed by the GPU.
        unsafe {
            self.gpu.acceleration.cmd_build_acceleration_structures(
                self.commands,
                &[info],
                &[ranges],
            )
        }
    }
}
