//! The rules of `VkGeometryTrianglesNV`.

use super::{Review, Rule, Severity};
use crate::layout::Struct;
use crate::scene::structs::{BuffersNv, GeometryNv, TrianglesNv};
use crate::scene::{NO_INDICES, TRIANGLES};
use crate::{Address, Record, VertexFormat};

const FORMATS: [&str; 6] = [
    "R32G32B32_SFLOAT",
    "R32G32_SFLOAT",
    "R16G16B16_SFLOAT",
    "R16G16_SFLOAT",
    "R16G16_SNORM",
    "R16G16B16_SNORM",
];

impl Review<'_> {
    /// Says whether the structs are free of errors, so that the data behind them is worth a look.
    pub(super) fn geometries_nv(&mut self, record: &Record<'_>) -> bool {
        let first = self.findings.len();
        for (index, part) in record.parts().enumerate() {
            let before = self.findings.len();
            if GeometryNv::read(part[2].1).kind == TRIANGLES {
                self.triangles_nv(&TrianglesNv::read(part[0].1), &BuffersNv::read(part[1].1));
            }
            for finding in &mut self.findings[before..] {
                finding.about(format!("{} of geometry {index}", finding.field));
            }
        }
        self.findings[first..].iter().all(|finding| finding.severity != Severity::Error)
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

    fn multiple(
        &mut self,
        rule: Rule,
        (field, offset): (&'static str, u64),
        of: u32,
    ) -> Option<&mut super::Finding> {
        (!offset.is_multiple_of(of.into()))
            .then(|| self.flag(rule, field, offset, format!("a multiple of {of}")))
    }
}
