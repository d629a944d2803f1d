//! The rules of `VkGeometryTrianglesNV`.

use crate::check::command_check::CommandCheck;
use crate::check::state::RecordFacts;
use crate::check::{Rule, Severity};
use crate::identities::Address;
use crate::operations::{NO_INDICES, TRIANGLES};
use crate::record::Record;
use crate::vk::VertexFormat;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{BuffersNv, BuildInfoNv, GeometryNv, TrianglesNv};

const FORMATS: [&str; 6] = [
    "R32G32B32_SFLOAT",
    "R32G32_SFLOAT",
    "R16G16B16_SFLOAT",
    "R16G16_SFLOAT",
    "R16G16_SNORM",
    "R16G16B16_SNORM",
];

impl CommandCheck<'_> {
    pub fn meshes_nv(&mut self, record: &Record<'_>) -> RecordFacts {
        let flags = record.info::<BuildInfoNv>().flags;
        self.ordinary_build_flags(flags);
        let first = self.findings.len();
        for (index, part) in record.parts().enumerate() {
            if GeometryNv::read(part[2].1).kind == TRIANGLES {
                self.in_part(("geometry", index), |check| {
                    check.triangles_nv(&TrianglesNv::read(part[0].1), &BuffersNv::read(part[1].1))
                });
            }
        }
        // The data behind structs with errors is not worth a look.
        if self.findings[first..].iter().all(|finding| finding.severity != Severity::Error) {
            self.decodes(record.meshes());
        }
        let geometries = record.parts().map(|part| {
            let triangles = TrianglesNv::read(part[0].1);
            (GeometryNv::read(part[2].1).kind, triangles.vertex_count.saturating_sub(1), None)
        });
        let shape = self.mesh_contents(record, flags, geometries.collect());
        RecordFacts::Meshes(self.build_or_update(record, shape))
    }

    fn triangles_nv(&mut self, info: &TrianglesNv, buffers: &BuffersNv) {
        let format = VertexFormat::from_vulkan(info.vertex_format);
        if !format.is_some_and(|format| FORMATS.contains(&format.name())) {
            let found = format.map_or(info.vertex_format.to_string(), |it| it.name().to_owned());
            self.flag(
                Rule::NvVertexFormat,
                "vertexFormat",
                found,
                format!("one of {}", FORMATS.join(", ")),
            );
        }
        let offset = ("vertexOffset", info.vertex_offset);
        self.inside(Rule::NvVertexOffset, offset, buffers.vertices);
        self.multiple(
            Rule::NvVertexAlignment,
            offset,
            format.map_or(1, VertexFormat::component_size),
        );
        self.at_most(
            Rule::NvVertexStride,
            ("vertexStride", info.vertex_stride),
            ("the largest 32-bit number", u32::MAX),
        );

        let offset = ("transformOffset", info.transform_offset);
        self.inside(Rule::NvTransformOffset, offset, buffers.transform);
        if let Some(finding) = self.multiple(Rule::NvTransformAlignment, offset, 16) {
            finding.warning_if(buffers.transform.is_null());
        }

        let offset = ("indexOffset", info.index_offset);
        match info.index_type {
            NO_INDICES => {
                if !buffers.indices.is_null() {
                    self.flag(
                        Rule::NvNeedlessIndexBuffer,
                        "indexData",
                        "a buffer",
                        "null without indices",
                    );
                }
                if info.index_count != 0 {
                    self.flag(
                        Rule::NvNeedlessIndexCount,
                        "indexCount",
                        info.index_count,
                        "0 without indices",
                    );
                }
            }
            0 | 1 => {
                if buffers.indices.is_null() {
                    self.flag(Rule::NvNoIndexBuffer, "indexData", "null", "a buffer");
                }
                self.inside(Rule::NvIndexOffset, offset, buffers.indices);
                self.multiple(Rule::NvIndexAlignment, offset, 2 << info.index_type);
            }
            other => _ = self.flag(Rule::NvIndexType, "indexType", other, "UINT16, UINT32 or NONE"),
        }
    }

    /// The trace gives a buffer by its address, so of aliases the largest counts.
    fn inside(&mut self, rule: Rule, (field, offset): (&'static str, u64), start: Address) {
        let buffers = self.known.memory.around(start).filter(|buffer| buffer.range.start == start);
        if let Some(buffer) = buffers.max_by_key(|buffer| buffer.range.size)
            && offset >= buffer.range.size
            && self.knows_buffers()
        {
            self.flag(
                rule,
                field,
                offset,
                format!("below the size of {buffer}, {}", buffer.range.size),
            );
        }
    }
}
