//! The rules on records that build a CLAS or a template.

use std::rc::Rc;

use super::instantiations::TemplateFacts;
use super::lives::Origin;
use super::{Finding, Review, Rule};
use crate::batch::distinct;
use crate::host::TriangleLimits;
use crate::layout::Struct;
use crate::records::{GeometryWord, TemplateInfo, TriangleInfo};
use crate::{Limits, Mode, Operation, Record, Source, Strided};

const ALLOW_CLUSTER_OPACITY_MICROMAPS: u32 = 0x1000;
const MANTISSA_BITS: u32 = 23;
const BASE_INDEX: &str = "baseGeometryIndexAndGeometryFlags.geometryIndex";

/// How much one cluster has of all that the host declares limits for.
#[derive(Clone, Copy, Default)]
pub struct Amounts {
    pub triangles: u32,
    /// As the record says, and as its indices have it.
    pub declared_vertices: u32,
    pub vertices: u32,
    pub geometries: u32,
    pub lowest_geometry: u32,
    pub highest_geometry: u32,
}

#[derive(Default)]
pub struct Totals {
    pub triangles: u64,
    declared_vertices: u64,
    vertices: u64,
}

impl Review<'_> {
    /// The rule for a CLAS or the one for a template.
    fn either(&self, of_cluster: Rule, of_template: Rule) -> Rule {
        if self.input.operation == Operation::BuildTemplate { of_template } else { of_cluster }
    }

    pub(super) fn declared(&self) -> TriangleLimits {
        match self.input.limits {
            Limits::Triangles(limits) => limits,
            _ => TriangleLimits::default(),
        }
    }

    pub(super) fn triangles(&mut self, record: &Record<'_>, totals: &mut Totals) -> Origin {
        let info: TriangleInfo = record.info();
        self.triangle_members(&info);
        self.index_members(&info);
        let vertices = self.triangle_arrays(record, &info);
        let amounts = Amounts { vertices, ..self.geometry_words(record, &info) };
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
            amounts.highest_geometry,
        );
        self.within_declared(
            &amounts,
            ["triangleCount", "vertexCount", Source::GeometryWords.name()],
            totals,
        );
        if self.input.operation != Operation::BuildTemplate {
            return Origin::Plain;
        }
        let (bounds, alignment) = (
            record.info::<TemplateInfo>().bounds_limit,
            self.known.device.properties.bounds_alignment,
        );
        self.aligned(Rule::BoundsAlignment, Source::Bounds.name(), bounds, alignment);
        Origin::Template(Rc::new(TemplateFacts {
            amounts,
            limits: self.declared(),
            had_vertices: !info.vertex_buffer.is_null(),
            bounds: record.bounds(),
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

        let (field, least) = ("positionTruncateBitCount", self.declared().min_truncate_bits);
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
            let (stride, component) = (info.vertex_stride, format.component_size());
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
                self.wild(Rule::WildPointer, source.name(), base);
            }
        }
        let mut vertices = None;
        for source in Source::ALL {
            let Ok(Some(array)) = record.array(source, None) else { continue };
            let is_ignored = source == Source::MicromapIndices && info.micromap_array.is_null();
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
        // Micromaps can come from extensions that are not captured, so only their memory is checked.
        let (header, micromaps) = (&self.command.header, info.micromap_array);
        if !micromaps.is_null()
            && self.knows_buffers()
            && self.known.lives.history.containing(header.device, micromaps).is_none()
            && self.known.memory.home(micromaps).is_none()
        {
            self.wild(Rule::WildPointer, "opacityMicromapArray", micromaps);
        }
        vertices.unwrap_or_else(|| distinct(&record.indices()).len()) as u32
    }

    /// Says whether all positions are.
    pub(super) fn finite(&mut self, record: &Record<'_>, array: &Strided) -> bool {
        let bad = record.positions(array).find(|(_, it)| !it.iter().all(|value| value.is_finite()));
        if let Some((index, position)) = bad {
            self.flag(Rule::NotFinite, Source::Vertices.name(), format!("{position:?}"), "finite")
                .about(format!("vertex {index}"));
        }
        bad.is_none()
    }

    fn geometry_words(&mut self, record: &Record<'_>, info: &TriangleInfo) -> Amounts {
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
        Amounts {
            triangles: info.triangle_count,
            declared_vertices: info.vertex_count,
            vertices: 0,
            geometries: indices.len().max(1) as u32,
            lowest_geometry: lowest,
            highest_geometry: highest,
        }
    }

    /// Gives the finding if the index is above the device's limit or the declared one.
    pub(super) fn highest_geometry(
        &mut self,
        rule: Rule,
        field: &'static str,
        highest: u32,
    ) -> Option<&mut Finding> {
        let (limit, declared) =
            (self.known.device.properties.max_geometry_index, self.declared().max_geometry_index);
        let finding = if highest > limit || highest == limit && highest <= declared {
            self.flag(rule, field, highest, format!("below maxClusterGeometryIndex, {limit}"))
                .warning_if(highest == limit)
        } else {
            self.at_most(
                Rule::DeclaredLimit,
                (field, highest),
                ("maxGeometryIndexValue", declared),
            )?
        };
        Some(finding.about("the highest geometry index"))
    }

    /// `fields` are the members that the triangles, vertices and geometries come from.
    pub(super) fn within_declared(
        &mut self,
        amounts: &Amounts,
        fields: [&'static str; 3],
        totals: &mut Totals,
    ) {
        let declared = self.declared();
        let limits = [
            ("triangles", amounts.triangles, ("maxClusterTriangleCount", declared.max_triangles)),
            (
                "vertices",
                amounts.declared_vertices,
                ("maxClusterVertexCount", declared.max_vertices),
            ),
            (
                "different geometry indices",
                amounts.geometries,
                ("maxClusterUniqueGeometryCount", declared.max_unique_geometries.max(1)),
            ),
        ];
        for (field, (what, amount, limit)) in fields.into_iter().zip(limits) {
            if let Some(finding) = self.at_most(Rule::DeclaredLimit, (field, amount), limit) {
                finding.about(format!("the number of {what}"));
            }
        }
        totals.triangles += u64::from(amounts.triangles);
        totals.declared_vertices += u64::from(amounts.declared_vertices.max(amounts.vertices));
        totals.vertices += u64::from(amounts.vertices);
    }

    pub(super) fn triangle_totals(&mut self, totals: &Totals) {
        // Nothing is placed by the totals when only sizes are computed.
        let (declared, is_sizing) = (self.declared(), self.input.mode == Mode::ComputeSizes);
        let limits = [
            (
                "maxTotalTriangleCount",
                declared.max_total_triangles,
                totals.triangles,
                totals.triangles,
            ),
            (
                "maxTotalVertexCount",
                declared.max_total_vertices,
                totals.declared_vertices,
                totals.vertices,
            ),
        ];
        for (field, limit, total, at_least) in limits {
            if total > limit.into() {
                self.flag(
                    Rule::DeclaredLimit,
                    field,
                    limit,
                    format!("at least the records' total, {total}"),
                )
                .warning_if(limit == 0 || is_sizing || at_least <= limit.into());
            }
        }
    }
}
