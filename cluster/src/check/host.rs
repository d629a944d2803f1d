//! The rules on what the host gives a cluster command.

use super::memory::Home;
use super::{Finding, Review, Rule};
use crate::host::TriangleLimits;
use crate::{Address, AddressField, Limits, Mode, Operation, VertexFormat, counted};

/// A bit of `VkBufferUsageFlags`, with its name.
#[derive(Clone, Copy)]
pub struct Usage(u64, &'static str);

impl Usage {
    const STORAGE: Self = Self(0x20, "STORAGE_BUFFER");
    const BUILD_INPUT: Self = Self(0x8_0000, "ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY");
    pub const STRUCTURES: Self = Self(0x10_0000, "ACCELERATION_STRUCTURE_STORAGE");
}

pub fn feature_is_off(rule: Rule) -> Finding {
    Finding::new(
        rule,
        "clusterAccelerationStructure",
        "off",
        "turned on when the device is created",
    )
}

impl<'a> Review<'a> {
    pub(super) fn host_parameters(&mut self) {
        let header = &self.command.header;
        if !self.known.device.has_feature {
            let Finding { rule, field, found, allowed, .. } =
                feature_is_off(Rule::FeatureForCommand);
            self.flag(rule, field, found, allowed);
        }
        if let Limits::Triangles(limits) = self.input.limits {
            self.triangle_limits(&limits);
        }
        let (name, max_count) = ("maxAccelerationStructureCount", self.input.max_count);
        if let Some(most) = self.known.queries.like(self.input).map(|it| it.0.max_count).max() {
            self.at_most(Rule::QueriedCount, (name, max_count), ("that of a size query", most));
        }
        let stored = ("srcInfosCount", header.stored_count.unwrap_or(0));
        if let Some(finding) = self.at_most(Rule::CountAboveMaximum, stored, (name, max_count)) {
            finding.about("the value behind srcInfosCount");
        }

        for field in AddressField::ALL {
            if header.resolved.get(field).is_none() {
                let finding =
                    self.wild(Rule::WildPointer, field.name(), header.parameters.address(field));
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
        let (device, format) =
            (&self.known.device, VertexFormat::from_vulkan(limits.vertex_format));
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

    /// The buffer behind one of the command's addresses. `invalid` is the rule for a wild one, and for
    /// a null one that is `required`.
    pub(super) fn memory_of(
        &mut self,
        field: AddressField,
        invalid: Rule,
        required: bool,
    ) -> Option<Home<'a>> {
        let address =
            self.command.header.resolved.get(field).filter(|it| required || !it.is_null())?;
        let home = self.known.memory.home(address);
        if home.is_none() {
            self.wild(invalid, field.name(), address);
        }
        home
    }

    /// Shipping programs leave usage flags out, so this is only ever a warning. Says whether all is well.
    pub(super) fn usage(
        &mut self,
        rule: Rule,
        field: &'static str,
        home: Home<'_>,
        Usage(bit, name): Usage,
    ) -> bool {
        let has_it = self.known.memory.around(home.room.start).any(|it| it.usage & bit != 0);
        if !has_it {
            let found = format!("in {}, whose usage is {:#x}", home.buffer, home.buffer.usage);
            self.flag(rule, field, found, format!("in a buffer with {name} usage"))
                .warning_if(true);
        }
        has_it
    }

    pub(super) fn aligned(
        &mut self,
        rule: Rule,
        field: &'static str,
        address: Address,
        alignment: u32,
    ) -> Option<&mut Finding> {
        (!address.is_aligned(alignment))
            .then(|| self.flag(rule, field, address, format!("a multiple of {alignment}")))
    }

    fn count(&mut self) {
        let field = AddressField::Count;
        let Some(home) = self.memory_of(field, Rule::CountBuffer, false) else { return };
        self.usage(Rule::CountBuffer, field.name(), home, Usage::BUILD_INPUT);
        self.aligned(Rule::CountAlignment, field.name(), home.room.start, 4);
        self.fits(Rule::OutOfBounds, field.name(), home, 4);
    }

    fn infos(&mut self) {
        let (field, info) = (AddressField::Infos, &self.command.header.parameters.info);
        let Some(home) = self.memory_of(field, Rule::InfosBuffer, true) else { return };
        self.usage(Rule::InfosBuffer, field.name(), home, Usage::BUILD_INPUT);
        if info.infos_stride > 0 {
            self.stride(Rule::InfosStride, field, ("srcInfosArray.stride", info.infos_stride));
        } else if self.input.operation == Operation::Move {
            self.flag(Rule::MoveStride, "srcInfosArray.stride", 0, "8");
        }
        self.region(Rule::TooFewRecords, field, home, ("srcInfosArray.size", info.infos_size));
    }

    fn outputs(&mut self) {
        let (mode, info) = (self.input.mode, &self.command.header.parameters.info);
        // Getting template indices has no defined output.
        let has_outputs = self.input.object_kind().is_some();
        let (field, explicit) = (AddressField::Addresses, mode == Mode::Explicit);
        let invalid = if explicit { Rule::AddressesAddress } else { Rule::AddressesBuffer };
        if let Some(home) = self.memory_of(field, invalid, explicit && has_outputs) {
            self.usage(Rule::AddressesBuffer, field.name(), home, Usage::STORAGE);
            self.stride(
                Rule::AddressesStride,
                field,
                ("dstAddressesArray.stride", info.addresses_stride),
            );
            self.region(
                Rule::OutOfBounds,
                field,
                home,
                ("dstAddressesArray.size", info.addresses_size),
            );
        }
        let (field, sizing) = (AddressField::Sizes, mode == Mode::ComputeSizes);
        let invalid = if sizing { Rule::SizesAddress } else { Rule::WildPointer };
        if let Some(home) = self.memory_of(field, invalid, sizing && has_outputs) {
            self.stride(Rule::SizesStride, field, ("dstSizesArray.stride", info.sizes_stride));
            self.region(Rule::OutOfBounds, field, home, ("dstSizesArray.size", info.sizes_size));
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
        home: Home<'_>,
        (name, size): (&'static str, u64),
    ) {
        let (parameters, count) = (&self.command.header.parameters, self.command.header.count);
        let stride = parameters.stride(field);
        let used = stride
            .saturating_mul(u64::from(count) - 1)
            .saturating_add(parameters.element_size(field));
        // The size of a sparse buffer counts, bound or not.
        let rest = home.buffer.range.end().bytes_after(home.room.start);
        if let Some(finding) = self.fits(overrun, field.name(), home, used) {
            finding.after(Some(format!(
                "{} at a stride of {stride}",
                counted(count.into(), "element")
            )));
        } else if !(used..=rest.max(used)).contains(&size) {
            self.flag(
                Rule::RegionSize,
                name,
                size,
                format!("from the {used} bytes in use to the {rest} left in {}", home.buffer),
            );
        }
    }

    /// Checks the scratch memory, and gives as much of it as is known to be used.
    pub(super) fn scratch(&mut self) -> Option<crate::AddressRange> {
        let (field, need) = (AddressField::Scratch, self.known.queries.need(self.input));
        let (address, name) = (self.command.header.resolved.get(field)?, field.name());
        let is_move = self.input.operation == Operation::Move;
        let (build, update) = need.map_or((0, 0), |it| {
            (it.sizes.build_scratch, if is_move { it.sizes.update_scratch } else { 0 })
        });
        let is_exact = need.is_some_and(|need| need.is_exact);
        if build.max(update) == 0 && (need.is_some() || address.is_null()) {
            return None;
        }
        let Some(home) = self.known.memory.home(address) else {
            let rule =
                if build == 0 && update > 0 { Rule::MoveScratch } else { Rule::ScratchAddress };
            self.wild(rule, name, address).warning_if(need.is_none());
            return None;
        };
        self.usage(Rule::ScratchUsage, name, home, Usage::STORAGE);
        for rule in [Rule::ScratchAlignment, Rule::ScratchAlignmentOfCommand] {
            self.aligned(rule, name, address, self.known.device.properties.scratch_alignment);
        }
        let (rule, size, member) = match build > home.room.size {
            true => (Rule::ScratchSize, build, "buildScratchSize"),
            false => (Rule::MoveScratch, update, "updateScratchSize"),
        };
        if let Some(finding) = self.fits(rule, name, home, size) {
            finding.warning_if(!is_exact).after(Some(format!("a size query gave that {member}")));
        }
        Some(address.range(if is_exact { build.max(update).min(home.room.size) } else { 1 }))
    }
}
