//! The rules on the structs of an ordinary BLAS of `VK_KHR_acceleration_structure`.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::Usage;
use crate::check::state::RecordFacts;
use crate::identities::Address;
use crate::operations::{TRIANGLES, index_size};
use crate::record::{Record, integers};
use crate::vk::VertexFormat;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{BuildInfo, RangeInfo, TrianglesInfo};

/// A `VkGeometryTypeKHR`.
pub const INSTANCES: u32 = 2;
/// All of `VkGeometryFlagsKHR`.
pub const GEOMETRY_FLAGS: u32 = 0x3;

impl CommandCheck<'_> {
    pub fn meshes(&mut self, record: &Record<'_>) -> RecordFacts {
        let flags = record.info::<BuildInfo>().flags;
        self.ordinary_build_flags(flags);
        let read =
            |part: Vec<(_, &[u8])>| (TrianglesInfo::read(part[0].1), RangeInfo::read(part[1].1));
        let geometries: Vec<_> = record.parts().map(read).collect();
        self.geometry_list(&geometries);

        let mut piece = record.pieces();
        let mut has_its_vertices = true;
        for (index, (info, range)) in geometries.iter().enumerate() {
            let [indices, _, _] = [piece(), piece(), piece()];
            self.in_part(("geometry", index), |check| {
                check.known_bits("flags", info.flags, GEOMETRY_FLAGS);
                if info.kind == TRIANGLES && range.count > 0 {
                    check.mesh_layout(info, range);
                    has_its_vertices &= check.max_vertex(info, range, indices);
                }
            });
        }
        // Decoding would report an index beyond maxVertex a second time.
        if has_its_vertices {
            self.decodes(record.meshes());
        }
        let declared =
            geometries.iter().map(|(info, range)| (info.kind, info.max_vertex, Some(range.count)));
        let shape = self.mesh_contents(record, flags, declared.collect());
        RecordFacts::Meshes(self.build_or_update(record, shape))
    }

    fn geometry_list(&mut self, geometries: &[(TrianglesInfo, RangeInfo)]) {
        let kinds = || geometries.iter().map(|(info, _)| info.kind);
        let first = kinds().next().unwrap_or_default();
        if let Some(index) = kinds().position(|kind| kind == INSTANCES) {
            self.flag(Rule::BottomLevelGeometry, "geometryType", "INSTANCES", "another in a BLAS")
                .about(format!("geometryType of geometry {index}"));
        } else if let Some((index, kind)) = kinds().enumerate().find(|&(_, kind)| kind != first) {
            self.flag(
                Rule::MixedGeometry,
                "geometryType",
                kind,
                format!("{first}, as in geometry 0"),
            )
            .about(format!("geometryType of geometry {index}"));
        }
        let Some(limits) = self.context.limits else { return };
        let count = ("geometryCount", geometries.len() as u64);
        self.at_most(Rule::GeometryCount, count, ("maxGeometryCount", limits.max_geometries));
        let total: u64 = geometries.iter().map(|(_, range)| u64::from(range.count)).sum();
        let limit = ("maxPrimitiveCount", limits.max_primitives);
        if let Some(finding) = self.at_most(Rule::PrimitiveCount, ("primitiveCount", total), limit)
        {
            finding.about("the total of primitiveCount");
        }
    }

    /// A format or an index type that does not exist is reported by decoding.
    fn mesh_layout(&mut self, info: &TrianglesInfo, range: &RangeInfo) {
        let offset = ("primitiveOffset", range.offset.into());
        let index_size = index_size(info.index_type);
        if let Some(format) = VertexFormat::from_vulkan(info.vertex_format) {
            let component = format.component_size();
            if !self.known.device.vertex_formats.contains(&info.vertex_format) {
                let allowed = "a format that the device has for positions";
                self.flag(Rule::MeshFormat, "vertexFormat", format.name(), allowed);
            }
            self.aligned(Rule::VertexDataAlignment, "vertexData", info.vertices, component);
            self.multiple(
                Rule::MeshStrideAlignment,
                ("vertexStride", info.vertex_stride),
                component,
            );
            if index_size == Some(0) {
                self.multiple(Rule::VertexOffset, offset, component);
            }
        }
        let stride = ("vertexStride", info.vertex_stride);
        self.at_most(Rule::MeshStride, stride, ("the largest 32-bit number", u32::MAX));
        self.input_usage("vertexData", info.vertices);
        match index_size {
            Some(1) => {
                _ = self.flag(Rule::MeshIndexType, "indexType", "UINT8", "UINT16, UINT32 or NONE")
            }
            Some(size @ 2..) => {
                self.aligned(Rule::IndexDataAlignment, "indexData", info.indices, size);
                self.multiple(Rule::IndexOffset, offset, size);
                self.input_usage("indexData", info.indices);
            }
            _ => {}
        }
        self.aligned(Rule::TransformDataAlignment, "transformData", info.transform, 16);
        self.input_usage("transformData", info.transform);
        let offset = ("transformOffset", range.transform_offset.into());
        if let Some(finding) = self.multiple(Rule::TransformOffset, offset, 16) {
            finding.warning_if(info.transform.is_null());
        }
    }

    pub fn input_usage(&mut self, field: &'static str, address: Address) {
        if let Some(location) = self.known.memory.locate(address).filter(|_| self.knows_buffers()) {
            self.usage(Rule::InputUsage, field, location, Usage::ORDINARY_INPUT);
        }
    }

    /// Says whether `maxVertex` counts every vertex that is used.
    fn max_vertex(&mut self, info: &TrianglesInfo, range: &RangeInfo, indices: &[u8]) -> bool {
        let (rule, what, highest) = match index_size(info.index_type) {
            None => return true,
            Some(0) => {
                (Rule::MaxVertexWithoutIndices, "the last corner", 3 * u64::from(range.count) - 1)
            }
            Some(size) => {
                let Some(highest) = integers(indices, size).max() else { return true };
                (Rule::MaxVertexOfIndices, "the highest index", highest.into())
            }
        };
        let first = range.first_vertex;
        let last = highest + u64::from(first);
        let is_counted = last <= info.max_vertex.into();
        if !is_counted {
            let allowed = format!("at least {last}: firstVertex, {first}, plus {what}, {highest}");
            self.flag(rule, "maxVertex", info.max_vertex, allowed);
        }
        is_counted
    }
}
