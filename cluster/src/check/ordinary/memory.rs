//! The rules on the scratch memory and the destination of one ordinary build.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::Usage;
use crate::check::state::{Region, Role, Spoiler};
use crate::check::synchronisation::Use;
use crate::check::unjudged::Unjudged;
use crate::identities::{Address, AddressRange};
use crate::text::counted;
use crate::vk::ObjectKind;

const SCRATCH: &str = "scratchData";
const DESTINATION: &str = "dstAccelerationStructure";

/// Values of `VkAccelerationStructureTypeKHR`.
const TOP_LEVEL: u32 = 0;
const BOTTOM_LEVEL: u32 = 1;

/// The numbers that one kind of build has for the same rules.
#[derive(Clone, Copy)]
pub struct MemoryRules {
    is_update: bool,
    created_size: Rule,
    scratch_buffer: Rule,
    scratch_size: Rule,
    scratch_size_nv: Rule,
}

impl MemoryRules {
    pub const BUILD: Self = Self {
        is_update: false,
        created_size: Rule::CreatedSize,
        scratch_buffer: Rule::BuildScratchBuffer,
        scratch_size: Rule::BuildScratchSize,
        scratch_size_nv: Rule::NvBuildScratch,
    };
    pub const UPDATE: Self = Self {
        is_update: true,
        scratch_buffer: Rule::UpdateScratchBuffer,
        scratch_size: Rule::UpdateScratchSize,
        scratch_size_nv: Rule::NvUpdateScratch,
        ..Self::BUILD
    };
    pub const MICROMAPS: Self = Self {
        created_size: Rule::MicromapSize,
        scratch_buffer: Rule::MicromapScratch,
        scratch_size: Rule::MicromapScratch,
        ..Self::BUILD
    };
}

impl CommandCheck<'_> {
    /// `scratch` is the address in the record, which a build of `VK_NV_ray_tracing` does not have.
    pub fn build_memory(&mut self, rules: MemoryRules, scratch: Address) {
        if !self.knows_buffers() {
            return;
        }
        let context = self.build_context().copied().unwrap_or_default();
        let needed = context.required.map(|sizes| match rules.is_update {
            true => sizes.update_scratch,
            false => sizes.build_scratch,
        });
        if needed.is_none() {
            self.cannot_judge(Unjudged::OrdinarySizes);
        }
        let used = match context.scratch {
            _ if needed == Some(0) => None,
            Some(room) => self.scratch_nv(rules, room, needed),
            None => self.scratch_by_address(rules, scratch, needed),
        };
        if let Some(used) = used {
            self.add_region(used, Role::Scratch, needed.is_none() && rules.is_update);
            self.footprint.add(Use::Scratch, used);
            self.written.spoiled.extend(needed.map(|_| (used, Spoiler::Scratch)));
        }
        self.created_destination(rules);
    }

    /// Gives as much of it as is known to be used.
    fn scratch_by_address(
        &mut self,
        rules: MemoryRules,
        address: Address,
        needed: Option<u64>,
    ) -> Option<AddressRange> {
        if needed.is_none() && address.is_null() {
            return None;
        }
        let Some(location) = self.known.memory.locate(address) else {
            let rule = if needed.is_some() { rules.scratch_buffer } else { Rule::WildPointer };
            self.flag_wild_pointer(rule, SCRATCH, address).warning_if(needed.is_none());
            return None;
        };
        self.usage(rules.scratch_buffer, SCRATCH, location, Usage::STORAGE);
        if let Some(limits) = self.context.limits {
            self.aligned(Rule::BuildScratchAlignment, SCRATCH, address, limits.scratch_alignment);
        }
        let size = needed.unwrap_or(1);
        if let Some(finding) = self.fits(rules.scratch_size, SCRATCH, location, size) {
            finding.with_history(Some("a size query for this build gave that".to_owned()));
        }
        Some(address.range(size.min(location.room.size)))
    }

    fn scratch_nv(
        &mut self,
        rules: MemoryRules,
        room: AddressRange,
        needed: Option<u64>,
    ) -> Option<AddressRange> {
        let needed = needed?;
        if needed > room.size {
            let found = counted(room.size, "byte");
            self.flag(rules.scratch_size_nv, "scratch", found, format!("at least {needed}"))
                .about("the room in the scratch buffer after scratchOffset");
        }
        // The buffer may have no device address.
        self.known.memory.locate(room.start).map(|_| room.start.range(needed.min(room.size)))
    }

    fn created_destination(&mut self, rules: MemoryRules) {
        let context = self.build_context().copied().unwrap_or_default();
        let address = self.own_address();
        let needed = context.required.map(|sizes| sizes.structure);
        let is_in_place = context.update_source == Some(address);
        if let (Some(created), Some(needed)) = (context.destination, needed)
            && created.size < needed
            && !is_in_place
        {
            let found = counted(created.size, "byte");
            self.flag(rules.created_size, DESTINATION, found, format!("at least {needed}"))
                .about("the size that the destination was created with")
                .warning_if(rules.is_update)
                .with_history(Some("a size query for this build gave that".to_owned()));
        }
        match (self.input.object_kind(), context.destination_type) {
            (Some(ObjectKind::TopLevel), Some(BOTTOM_LEVEL)) => {
                self.flag(Rule::CreatedAsTopLevel, DESTINATION, "a BLAS", "a TLAS, or generic");
            }
            (Some(ObjectKind::BottomLevel), Some(TOP_LEVEL)) => {
                self.flag(Rule::CreatedAsBottomLevel, DESTINATION, "a TLAS", "a BLAS, or generic");
            }
            _ => {}
        }
        if address.is_null() {
            return;
        }
        let Some(created) = context.destination else {
            self.footprint.add(Use::Destinations, address.range(1));
            return self.add_region(address.range(1), Role::Destination, false);
        };
        let used = created.start.range(needed.unwrap_or(1).min(created.size));
        match self.known.memory.locate(used.start) {
            Some(location) => {
                _ = self.fits(Rule::DestinationMemory, DESTINATION, location, used.size)
            }
            None => _ = self.flag_wild_pointer(Rule::DestinationMemory, DESTINATION, used.start),
        }
        self.add_region(used, Role::Destination, false);
        // Later commands name it by its address, which a driver need not put into its buffer.
        self.footprint.extend(Use::Destinations, [used, address.range(1)]);
        self.written.spoiled.push((used, Spoiler::Structure));
    }

    /// The address of the current record's destination. Null where its buffer has none.
    pub fn own_address(&self) -> Address {
        let address = self.position.and_then(|position| self.command.addresses.get(position));
        address.copied().unwrap_or_default()
    }

    pub fn add_region(&mut self, range: AddressRange, role: Role, is_doubtful: bool) {
        let Some(position) = self.position else { return };
        let record = self.command.object_id(position);
        self.learnt.call.regions.push(Region { range, role, record, is_doubtful });
    }
}
