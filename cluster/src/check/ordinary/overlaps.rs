//! Whether the builds of one call, which may run at the same time, keep out of each other's memory.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::{Region, Role};

/// The member, and what to call its memory.
fn names(role: Role) -> (&'static str, &'static str) {
    match role {
        Role::Destination => ("dstAccelerationStructure", "the destination"),
        Role::Scratch => ("scratchData", "the scratch memory"),
        Role::Source => ("srcAccelerationStructure", "the source"),
    }
}

fn rule_against(first: &Region, second: &Region) -> Option<Rule> {
    match (first.role.min(second.role), first.role.max(second.role)) {
        (Role::Destination, Role::Destination) => Some(Rule::SharedDestination),
        (Role::Destination, Role::Scratch) => Some(Rule::BuildOnScratch),
        (Role::Destination, Role::Source) if first.record == second.record => {
            Some(Rule::UpdateAliasing)
        }
        (Role::Destination, Role::Source) => Some(Rule::DestinationOnSource),
        (Role::Scratch, Role::Scratch) => Some(Rule::SharedScratch),
        (Role::Scratch, Role::Source) => Some(Rule::ScratchOnSource),
        _ => None,
    }
}

impl CommandCheck<'_> {
    pub fn overlaps_in_call(&mut self) {
        let mut regions = std::mem::take(&mut self.learnt.call.regions);
        regions.sort_by_key(|region| (region.range.start, region.record));
        // For each role, the region so far that ends last.
        let mut farthest: [Option<&Region>; 3] = [None; 3];
        for region in &regions {
            for other in farthest.into_iter().flatten().filter(|it| it.range.overlaps(region.range))
            {
                self.flag_overlap(other, region);
            }
            let of_role = &mut farthest[region.role as usize];
            if of_role.is_none_or(|other| other.range.end() < region.range.end()) {
                *of_role = Some(region);
            }
        }
        self.learnt.call.regions = regions;
        self.position = None;
    }

    /// Blames the later record. Overlaps among the call's earlier commands have been reported.
    fn flag_overlap(&mut self, first: &Region, second: &Region) {
        let (earlier, later) =
            if first.record <= second.record { (first, second) } else { (second, first) };
        let Some(rule) = rule_against(earlier, later) else { return };
        if later.record.command != self.command.header.index {
            return;
        }
        self.position = self.command.position_of(later.record.record);
        let (field, subject) = names(later.role);
        let found = format!("at {}", later.range.start);
        let mut allowed = format!(
            "clear of {} of {}, at {}",
            names(earlier.role).1,
            earlier.record,
            earlier.range.start
        );
        if earlier.range.size > 1 {
            allowed += &format!(" to {}", earlier.range.end());
        }
        self.flag(rule, field, found, allowed)
            .about(subject)
            .warning_if(earlier.is_doubtful || later.is_doubtful)
            .with_history(Some("the builds of one call may run at the same time".to_owned()));
    }
}
