//! The rules on what the host gives a cluster command.

use crate::check::command_check::CommandCheck;
use crate::check::common::Usage;
use crate::check::state::BufferLocation;
use crate::check::{Finding, Rule};
use crate::record::{Limits, Operation};
use crate::text::counted;
use crate::trace::AddressField;
use crate::vk::host::TriangleLimits;
use crate::vk::{Mode, VertexFormat};

impl CommandCheck<'_> {
    pub fn host_parameters(&mut self) {
        let header = &self.command.header;
        if !self.known.device.has_feature {
            let Finding { rule, field, found, allowed, .. } =
                Finding::feature_is_off(Rule::FeatureForCommand);
            self.flag(rule, field, found, allowed);
        }
        if let Limits::Triangles(limits) = self.input.limits {
            self.triangle_limits(&limits);
        }
        self.cluster_command_flags();
        let name = "maxAccelerationStructureCount";
        let max_count = self.input.max_count;
        if let Some(most) =
            self.known.queries.of_same_operation(self.input).map(|it| it.0.max_count).max()
        {
            self.at_most(Rule::QueriedCount, (name, max_count), ("that of a size query", most));
        }
        let stored = ("srcInfosCount", header.stored_count.unwrap_or(0));
        if let Some(finding) = self.at_most(Rule::CountAboveMaximum, stored, (name, max_count)) {
            finding.about("the value behind srcInfosCount");
        }

        for field in AddressField::ALL {
            if header.resolved.get(field).is_none() {
                let finding = self.flag_wild_pointer(
                    Rule::WildPointer,
                    field.name(),
                    header.parameters.address(field),
                );
                finding.about(format!("the address of the pointer to {}", field.name()));
            } else if header.parameters.is_indirected(field)
                && let Some(finding) = self.aligned(
                    Rule::MisalignedArray,
                    field.name(),
                    header.parameters.address(field),
                    8,
                )
            {
                finding.about(format!("the address of the pointer to {}", field.name()));
            }
        }
        self.count();
        // Without records, nothing else is read or written.
        if header.count > 0 {
            self.infos();
            self.outputs();
        }
    }

    fn triangle_limits(&mut self, limits: &TriangleLimits) {
        let device = &self.known.device;
        let format = VertexFormat::from_vulkan(limits.vertex_format);
        let has_vertices = self.input.operation != Operation::GetTemplateIndices;
        if !device.vertex_formats.contains(&limits.vertex_format) {
            let found = format.map_or(limits.vertex_format.to_string(), |it| it.name().to_owned());
            self.flag(
                Rule::VertexFormat,
                "vertexFormat",
                found,
                "a format that the device has for positions",
            )
            .warning_if(format.is_some() || !has_vertices);
        }
        let most = &device.properties;
        self.at_most(
            Rule::MaxTriangles,
            ("maxClusterTriangleCount", limits.max_triangles),
            ("maxTrianglesPerCluster", most.max_triangles),
        );
        self.at_most(
            Rule::MaxVertices,
            ("maxClusterVertexCount", limits.max_vertices),
            ("maxVerticesPerCluster", most.max_vertices),
        );
        self.at_most(
            Rule::MinTruncation,
            ("minPositionTruncateBitCount", limits.min_truncate_bits),
            ("the width of a float", 32_u32),
        );
    }

    fn count(&mut self) {
        let field = AddressField::Count;
        let Some(location) = self.memory_of(field, Rule::CountBuffer, false) else { return };
        self.usage(Rule::CountBuffer, field.name(), location, Usage::BUILD_INPUT);
        self.aligned(Rule::CountAlignment, field.name(), location.room.start, 4);
        self.fits(Rule::OutOfBounds, field.name(), location, 4);
    }

    fn infos(&mut self) {
        let field = AddressField::Infos;
        let info = &self.command.header.parameters.info;
        let Some(location) = self.memory_of(field, Rule::InfosBuffer, true) else { return };
        self.usage(Rule::InfosBuffer, field.name(), location, Usage::BUILD_INPUT);
        if info.infos_stride > 0 {
            self.stride(Rule::InfosStride, field, ("srcInfosArray.stride", info.infos_stride));
        } else if self.input.operation == Operation::Move {
            self.flag(Rule::MoveStride, "srcInfosArray.stride", 0, "8");
        }
        self.region(Rule::TooFewRecords, field, location, ("srcInfosArray.size", info.infos_size));
    }

    fn outputs(&mut self) {
        let mode = self.input.mode;
        let info = &self.command.header.parameters.info;
        // Getting template indices has no defined output.
        let has_outputs = self.input.object_kind().is_some();
        let field = AddressField::Addresses;
        let explicit = mode == Mode::Explicit;
        let invalid = if explicit { Rule::AddressesAddress } else { Rule::AddressesBuffer };
        if let Some(location) = self.memory_of(field, invalid, explicit && has_outputs) {
            self.usage(Rule::AddressesBuffer, field.name(), location, Usage::STORAGE);
            self.stride(
                Rule::AddressesStride,
                field,
                ("dstAddressesArray.stride", info.addresses_stride),
            );
            self.region(
                Rule::OutOfBounds,
                field,
                location,
                ("dstAddressesArray.size", info.addresses_size),
            );
        }
        let field = AddressField::Sizes;
        let sizing = mode == Mode::ComputeSizes;
        let invalid = if sizing { Rule::SizesAddress } else { Rule::WildPointer };
        if let Some(location) = self.memory_of(field, invalid, sizing && has_outputs) {
            self.stride(Rule::SizesStride, field, ("dstSizesArray.stride", info.sizes_stride));
            self.region(
                Rule::OutOfBounds,
                field,
                location,
                ("dstSizesArray.size", info.sizes_size),
            );
        }
    }

    fn stride(&mut self, rule: Rule, field: AddressField, (name, given): (&'static str, u64)) {
        let header = &self.command.header;
        let least = header.parameters.element_size(field);
        if given < least {
            self.flag(rule, name, given, format!("at least {least}"))
                .warning_if(given == 0 || header.count == 1);
        }
    }

    fn region(
        &mut self,
        overrun: Rule,
        field: AddressField,
        location: BufferLocation<'_>,
        (name, size): (&'static str, u64),
    ) {
        let parameters = &self.command.header.parameters;
        let count = self.command.header.count;
        let stride = parameters.stride(field);
        let used = stride
            .saturating_mul(u64::from(count) - 1)
            .saturating_add(parameters.element_size(field));
        let start = location.room.start;
        // A stride that is too short has a finding of its own.
        let step = if count > 1 && stride >= parameters.element_size(field) { stride } else { 0 };
        let alignment = parameters.element_size(field).min(8) as u32;
        if let Some(finding) = self.aligned_array(field.name(), (start, step), alignment) {
            let has_whole_words = start.is_aligned(4) && step.is_multiple_of(4);
            finding.warning_if(field == AddressField::Infos && has_whole_words);
        }
        // The size of a sparse buffer counts, bound or not.
        let rest = location.buffer.range.end().bytes_after(location.room.start);
        if let Some(finding) = self.fits(overrun, field.name(), location, used) {
            finding.with_history(Some(format!(
                "{} at a stride of {stride}",
                counted(count.into(), "element")
            )));
        } else if !(used..=rest.max(used)).contains(&size) {
            self.flag(
                Rule::RegionSize,
                name,
                size,
                format!("from the {used} bytes in use to the {rest} left in {}", location.buffer),
            );
        }
    }
}
