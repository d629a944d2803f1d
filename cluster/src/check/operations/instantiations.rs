//! The rules on records that instantiate a template.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::{RecordFacts, TemplateFacts};
use crate::decode::truncated;
use crate::identities::ObjectId;
use crate::record::{Record, Source, Strided};
use crate::vk::records::InstantiateInfo;
use crate::vk::{Mode, ObjectKind, Position, VertexFormat};

const GEOMETRY_MODULUS: u32 = 1 << 24;
const TEMPLATE: &str = "clusterTemplateAddress";
const OFFSET: &str = "geometryIndexOffset";

fn built_by(template: ObjectId) -> Option<String> {
    Some(format!("template built by {template}"))
}

impl CommandCheck<'_> {
    pub fn instantiation(&mut self, record: &Record<'_>) -> RecordFacts {
        let info: InstantiateInfo = record.info();
        if info.reserved != 0 {
            self.flag(Rule::InstanceReserved, "reserved", info.reserved, 0);
        }
        let object = self.object(None, (TEMPLATE, None), (info.template, ObjectKind::Template));
        let known = object.and_then(|object| match &object.payload.facts {
            RecordFacts::Template(facts) => Some((object, facts)),
            _ => None,
        });
        let field = Source::Vertices.name();
        let builds = self.input.mode != Mode::ComputeSizes;
        if builds && info.vertex_buffer.is_null() {
            let had_none = known.is_some_and(|(_, facts)| !facts.had_vertices);
            let rule = if had_none { Rule::NoVerticesAtAll } else { Rule::NoVertices };
            self.flag(rule, field, "null", "an address unless only sizes are computed")
                .with_history(object.and_then(|object| built_by(object.id)));
        }
        let Some((object, facts)) = known else { return RecordFacts::Plain };

        self.object_not_written(TEMPLATE, object.range(info.template));
        self.geometry_offset(&info, facts, object.id);
        self.within_declared(&facts.counts, [TEMPLATE; 3]);
        let formats = [self.declared(), facts.limits].map(|limits| limits.vertex_format);
        if formats[0] != formats[1] && !info.vertex_buffer.is_null() {
            let name = |raw: u32| {
                VertexFormat::from_vulkan(raw).map_or(raw.to_string(), |it| it.name().to_owned())
            };
            self.flag(
                Rule::InstanceFormat,
                field,
                name(formats[0]),
                format!("the template's, {}", name(formats[1])),
            )
            .about("vertexFormat")
            .warning_if(!facts.had_vertices)
            .with_history(built_by(object.id));
        }
        let Some(template) = &object.template else { return RecordFacts::Plain };
        if template.instance_id(&info).0 == u32::MAX && template.id.0 != u32::MAX {
            self.flag(Rule::ReservedId, "clusterIdOffset", "0xffffffff", "any other number")
                .about("the sum with the template's ID");
        }
        if !self.position.is_some_and(|position| self.command.template_was_unknown(position))
            && let Ok(Some(array)) = record.array(Source::Vertices, Some(template))
        {
            self.aligned_vertices(&array);
            self.array(
                Source::Vertices,
                field,
                (&array, record.arrays[Source::Vertices]),
                Rule::OutOfBounds,
            );
            if builds
                && self.finite(record, &array)
                && let Some(bounds) = facts.bounds
            {
                self.within_bounds(record, &array, (bounds, template.truncate_bits), object.id);
            }
        }
        facts.micromaps.clone().map_or(RecordFacts::Plain, RecordFacts::WithMicromaps)
    }

    fn geometry_offset(
        &mut self,
        info: &InstantiateInfo,
        facts: &TemplateFacts,
        template: ObjectId,
    ) {
        let offset = info.geometry_index_offset;
        let mut highest = facts.counts.highest_geometry + offset;
        if offset >= GEOMETRY_MODULUS / 2 {
            self.flag(Rule::NegativeOffset, OFFSET, format!("{offset:#x}"), "below 0x800000");
            // It is taken as negative where that leaves every index valid.
            if facts.counts.lowest_geometry + offset >= GEOMETRY_MODULUS {
                highest -= GEOMETRY_MODULUS;
            }
        }
        if let Some(finding) = self.highest_geometry(Rule::InstanceGeometry, OFFSET, highest) {
            finding.with_history(built_by(template));
        } else if offset > 0
            && let Some(finding) = self.at_most(
                Rule::DeclaredLimit,
                (OFFSET, highest),
                ("the template's maxGeometryIndexValue", facts.limits.max_geometry_index),
            )
        {
            finding
                .about("the highest geometry index")
                .warning_if(true)
                .with_history(built_by(template));
        }
    }

    /// No source says whether the limit holds before or after truncation.
    fn within_bounds(
        &mut self,
        record: &Record<'_>,
        array: &Strided,
        (bounds, truncate_bits): ([f32; 6], u32),
        template: ObjectId,
    ) {
        let (low, high) = bounds.split_at(3);
        let is_outside =
            |it: Position| (0..3).any(|axis| !(low[axis]..=high[axis]).contains(&it[axis]));
        let readings = |it: Position| {
            u8::from(is_outside(it)) + u8::from(is_outside(truncated(it, truncate_bits)))
        };
        let outside = record
            .positions(array)
            .map(|(index, it)| (readings(it), index, it))
            .filter(|it| it.0 > 0);
        if let Some((readings, index, position)) = outside.min_by_key(|it| std::cmp::Reverse(it.0))
        {
            self.flag(
                Rule::OutsideBounds,
                Source::Vertices.name(),
                format!("{position:?}"),
                format!("within {low:?} to {high:?}"),
            )
            .about(format!("vertex {index}"))
            .warning_if(readings == 1)
            .with_history(built_by(template));
        }
    }
}
