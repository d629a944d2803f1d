//! Gives a GPU the geometries of ordinary BLAS as the program gave them.

use ash::vk;
use cluster::scene::Mesh;
use cluster::scene::structs::{RangeInfo, TrianglesInfo};
use gpu::{Buffer, StructureInput};

use super::device::ReplayDevice;
use super::ordinary::range_of;
use crate::error::Error;
use crate::memory::meshes::{self, Geometries};
use crate::memory::relocated::arena::ArenaImage;

fn add(input: &mut StructureInput, info: &TrianglesInfo, range: &RangeInfo) {
    let [indices, vertices, transform] = [info.indices, info.vertices, info.transform]
        .map(|it| vk::DeviceOrHostAddressConstKHR { device_address: it.0 });
    let triangles = vk::AccelerationStructureGeometryTrianglesDataKHR::default()
        .vertex_format(vk::Format::from_raw(info.vertex_format.cast_signed()))
        .vertex_data(vertices)
        .vertex_stride(info.vertex_stride)
        .max_vertex(info.max_vertex)
        .index_type(vk::IndexType::from_raw(info.index_type.cast_signed()))
        .index_data(indices)
        .transform_data(transform);
    let geometry = vk::AccelerationStructureGeometryKHR::default()
        .geometry(vk::AccelerationStructureGeometryDataKHR { triangles })
        .flags(vk::GeometryFlagsKHR::from_raw(info.flags));
    let range = range_of(range.count)
        .primitive_offset(range.offset)
        .first_vertex(range.first_vertex)
        .transform_offset(range.transform_offset);
    input.add(geometry, range);
}

impl ReplayDevice {
    /// Whether it can build them as they are. `meshes` is what they decode to.
    pub fn can_build(&self, geometries: &Geometries<'_>, meshes: &[Mesh]) -> bool {
        let trips_lavapipe =
            || self.verifies() && geometries.have_offsets() || !meshes::are_finite(meshes);
        geometries.suit(&self.device.description.vertex_formats)
            && !(self.device.is_software() && trips_lavapipe())
    }

    /// Puts the data of these records into one buffer, and gives the input of each. Each comes with its build flags.
    pub fn upload_meshes(
        &mut self,
        records: &[(Geometries<'_>, u32)],
    ) -> Result<(Vec<StructureInput>, Buffer), Error> {
        let (size, range_map) = meshes::lay_out(records.iter().map(|(geometries, _)| geometries))?;
        let level = vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL;
        let mut inputs: Vec<_> =
            records.iter().map(|&(_, flags)| self.new_input(level, flags)).collect();
        let buffer = self.upload(size, |address| {
            let mut image = ArenaImage { address, bytes: vec![0; size] };
            for ((geometries, _), input) in records.iter().zip(&mut inputs) {
                for (info, range) in geometries.place(&range_map, &mut image) {
                    add(input, &info, &range);
                }
            }
            image.bytes
        })?;
        Ok((inputs, buffer))
    }
}
