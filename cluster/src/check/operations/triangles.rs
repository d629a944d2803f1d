//! The rules on records that build a CLAS or a template.

use std::rc::Rc;

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::{ClusterCounts, RecordFacts, TemplateFacts};
use crate::record::{Operation, Record, Source, distinct};
use crate::vk::Mode;
use crate::vk::layout::Struct;
use crate::vk::records::{GeometryWord, TemplateInfo, TriangleInfo};

const ALLOW_CLUSTER_OPACITY_MICROMAPS: u32 = 0x1000;
const CLUSTER_FLAGS: u32 = 0x1;
const MANTISSA_BITS: u32 = 23;
const BASE_INDEX: &str = "baseGeometryIndexAndGeometryFlags.geometryIndex";

impl CommandCheck<'_> {
    /// The rule for a CLAS or the one for a template.
    fn either(&self, of_cluster: Rule, of_template: Rule) -> Rule {
        if self.input.operation == Operation::BuildTemplate { of_template } else { of_cluster }
    }

    pub fn triangles(&mut self, record: &Record<'_>) -> RecordFacts {
        let info: TriangleInfo = record.info();
        self.triangle_members(&info);
        self.index_members(&info);
        let vertices = self.triangle_arrays(record, &info);
        let counts = ClusterCounts { vertices, ..self.geometry_words(record, &info) };
        if let Some(finding) = self.at_most(
            Rule::VertexCount,
            ("vertexCount", vertices),
            ("vertexCount", info.vertex_count),
        ) {
            finding.about("the number of different indices");
        }
        self.highest_geometry(
            self.either(Rule::ClusterGeometry, Rule::TemplateGeometry),
            BASE_INDEX,
            counts.highest_geometry,
        );
        self.within_declared(
            &counts,
            ["triangleCount", "vertexCount", Source::GeometryWords.name()],
        );
        let micromaps = self.micromaps_of_cluster(record, &info);
        if self.input.operation != Operation::BuildTemplate {
            return micromaps.map_or(RecordFacts::Plain, RecordFacts::WithMicromaps);
        }
        let bounds = record.info::<TemplateInfo>().bounds_limit;
        let alignment = self.known.device.properties.bounds_alignment;
        self.aligned(Rule::BoundsAlignment, Source::Bounds.name(), bounds, alignment);
        RecordFacts::Template(Rc::new(TemplateFacts {
            counts,
            limits: self.declared(),
            had_vertices: !info.vertex_buffer.is_null(),
            bounds: record.bounds(),
            micromaps,
        }))
    }

    fn triangle_members(&mut self, info: &TriangleInfo) {
        let most = &self.known.device.properties;
        if info.cluster_id.0 == u32::MAX {
            self.flag(
                self.either(Rule::ClusterId, Rule::TemplateId),
                "clusterID",
                "0xffffffff",
                "any other number",
            );
        }
        self.known_bits("clusterFlags", info.cluster_flags, CLUSTER_FLAGS);
        let rule = self.either(Rule::ClusterTriangles, Rule::TemplateTriangles);
        self.at_most(
            rule,
            ("triangleCount", info.triangle_count),
            ("maxTrianglesPerCluster", most.max_triangles),
        );
        let rule = self.either(Rule::ClusterVertices, Rule::TemplateVertices);
        self.at_most(
            rule,
            ("vertexCount", info.vertex_count),
            ("maxVerticesPerCluster", most.max_vertices),
        );

        let field = "positionTruncateBitCount";
        let least = self.declared().min_truncate_bits;
        if !(least..=32).contains(&info.truncate_bits) {
            let rule = self.either(Rule::ClusterTruncation, Rule::TemplateTruncation);
            self.flag(
                rule,
                field,
                info.truncate_bits,
                format!("from minPositionTruncateBitCount, {least}, to 32"),
            );
        } else {
            self.at_most(
                Rule::HeavyTruncation,
                (field, info.truncate_bits),
                ("the width of the mantissa", MANTISSA_BITS),
            );
        }

        if let Ok(format) = self.input.vertex_format()
            && !info.vertex_buffer.is_null()
        {
            let stride = info.vertex_stride;
            let component = format.component_size();
            let is_aligned = stride.is_multiple_of(component);
            if !is_aligned || (1..format.position_size()).contains(&stride) {
                let rule = self.either(Rule::ClusterVertexStride, Rule::TemplateVertexStride);
                let allowed = format!(
                    "0, or a multiple of {component} from {} up for {}",
                    format.position_size(),
                    format.name()
                );
                self.flag(rule, "vertexBufferStride", stride, allowed).warning_if(is_aligned);
            }
        }
        if !info.micromap_array.is_null() && self.input.flags & ALLOW_CLUSTER_OPACITY_MICROMAPS == 0
        {
            let rule = self.either(Rule::ClusterMicromapFlag, Rule::TemplateMicromapFlag);
            self.flag(
                rule,
                "opacityMicromapArray",
                info.micromap_array,
                "null without the build flag ALLOW_CLUSTER_OPACITY_MICROMAPS",
            );
        }
    }

    fn index_members(&mut self, info: &TriangleInfo) {
        const WIDTHS: &str = "1, 2 or 4 (8, 16 or 32 bits)";
        let has_indices = !info.index_buffer.is_null() && info.triangle_count > 0;
        if has_indices && !matches!(info.index_type, 1 | 2 | 4) {
            self.flag(
                self.either(Rule::ClusterIndexType, Rule::TemplateIndexType),
                "indexType",
                info.index_type,
                WIDTHS,
            );
        } else if has_indices && !info.index_stride.is_multiple_of(info.index_type) {
            let rule = self.either(Rule::ClusterIndexStride, Rule::TemplateIndexStride);
            self.flag(
                rule,
                "indexBufferStride",
                info.index_stride,
                format!("a multiple of the index size, {}", info.index_type),
            );
        }
        if !info.micromap_index_buffer.is_null() && !matches!(info.micromap_index_type, 1 | 2 | 4) {
            let rule = self.either(Rule::ClusterMicromapIndexType, Rule::TemplateMicromapIndexType);
            self.flag(rule, "opacityMicromapIndexType", info.micromap_index_type, WIDTHS);
        }
    }

    /// Gives the number of different indices, as far as they could be read.
    fn triangle_arrays(&mut self, record: &Record<'_>, info: &TriangleInfo) -> u32 {
        let builds = self.input.mode != Mode::ComputeSizes && info.triangle_count > 0;
        let needs_vertices = builds && self.input.operation == Operation::BuildCluster;
        for (source, base, needed) in [
            (Source::Indices, info.index_buffer, builds),
            (Source::Vertices, info.vertex_buffer, needs_vertices),
        ] {
            if needed && base.is_null() {
                self.flag_wild_pointer(Rule::WildPointer, source.name(), base);
            }
        }
        let mut vertices = None;
        for source in Source::ALL {
            let Ok(Some(array)) = record.array(source, None) else { continue };
            let is_ignored = source == Source::MicromapIndices && info.micromap_array.is_null();
            if let Some(finding) = self.aligned_cluster_array(source, &array) {
                finding.warning_if(is_ignored);
            }
            if let Some(finding) = self.array(
                source,
                source.name(),
                (&array, record.arrays[source]),
                Rule::OutOfBounds,
            ) {
                finding.warning_if(is_ignored);
            }
            if source == Source::Vertices {
                vertices = Some(array.count());
                if needs_vertices {
                    self.finite(record, &array);
                }
            }
        }
        vertices.unwrap_or_else(|| distinct(&record.indices()).len()) as u32
    }

    fn geometry_words(&mut self, record: &Record<'_>, info: &TriangleInfo) -> ClusterCounts {
        if info.base_geometry_reserved != 0 {
            self.flag(
                Rule::GeometryReserved,
                "baseGeometryIndexAndGeometryFlags.reserved",
                info.base_geometry_reserved,
                0,
            );
        }
        let words = record.arrays[Source::GeometryWords].chunks_exact(4).map(GeometryWord::read);
        if let Some((triangle, word)) =
            words.clone().enumerate().find(|(_, word)| word.reserved != 0)
        {
            self.flag(Rule::GeometryReserved, Source::GeometryWords.name(), word.reserved, 0)
                .about(format!("reserved, in the word of triangle {triangle},"));
        }
        let indices = distinct(&words.map(|word| word.index).collect::<Vec<_>>());
        let [lowest, highest] =
            [indices.first(), indices.last()].map(|it| info.base_geometry_index + it.unwrap_or(&0));
        ClusterCounts {
            triangles: info.triangle_count,
            declared_vertices: info.vertex_count,
            vertices: 0,
            geometries: indices.len().max(1) as u32,
            lowest_geometry: lowest,
            highest_geometry: highest,
        }
    }
}
