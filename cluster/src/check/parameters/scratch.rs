//! The rules on a cluster command's scratch memory.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::Usage;
use crate::check::state::Spoiler;
use crate::check::synchronisation::Use;
use crate::check::unjudged::Unjudged;
use crate::identities::AddressRange;
use crate::record::Operation;
use crate::trace::AddressField;

impl CommandCheck<'_> {
    /// Checks the scratch memory, and gives as much of it as is known to be used.
    pub fn scratch(&mut self) -> Option<AddressRange> {
        let field = AddressField::Scratch;
        let need = self.required_sizes();
        if !need.is_some_and(|need| need.is_exact) {
            self.cannot_judge(Unjudged::ClusterScratch);
        }
        let address = self.command.header.resolved.get(field)?;
        let name = field.name();
        let is_move = self.input.operation == Operation::Move;
        let (build, update) = need.map_or((0, 0), |it| {
            (it.sizes.build_scratch, if is_move { it.sizes.update_scratch } else { 0 })
        });
        let is_exact = need.is_some_and(|need| need.is_exact);
        if build.max(update) == 0 && (need.is_some() || address.is_null()) {
            return None;
        }
        let Some(location) = self.known.memory.locate(address) else {
            let rule =
                if build == 0 && update > 0 { Rule::MoveScratch } else { Rule::ScratchAddress };
            self.flag_wild_pointer(rule, name, address).warning_if(need.is_none());
            return None;
        };
        self.usage(Rule::ScratchUsage, name, location, Usage::STORAGE);
        let rule = match self.command.header.parameters.is_indirected(field) {
            true => Rule::ScratchAlignmentOfCommand,
            false => Rule::ScratchAlignment,
        };
        self.aligned(rule, name, address, self.known.device.properties.scratch_alignment);
        if need.is_none() {
            self.scratch_for_fewer_records(location);
        }
        let (rule, size, member) = match build > location.room.size {
            true => (Rule::ScratchSize, build, "buildScratchSize"),
            false => (Rule::MoveScratch, update, "updateScratchSize"),
        };
        if let Some(finding) = self.fits(rule, name, location, size) {
            let query = if is_exact { "a size query" } else { "a size query with higher limits" };
            finding.warning_if(!is_exact).with_history(Some(format!("{query} gave that {member}")));
        }
        let used =
            address.range(if is_exact { build.max(update).min(location.room.size) } else { 1 });
        self.footprint.add(Use::Scratch, used);
        if is_exact {
            self.written.spoiled.push((used, Spoiler::Scratch));
        }
        Some(used)
    }
}
