//! The rules on cloning or compacting an ordinary BLAS or a micromap array.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::ALLOW_COMPACTION;
use crate::check::state::RecordFacts;
use crate::check::synchronisation::Use;
use crate::record::Record;
use crate::vk::scene_structs::CopyInfo;

const SOURCE: &str = "srcAccelerationStructure";

impl CommandCheck<'_> {
    /// A copy has the facts of its source, so it needs none of its own.
    pub fn copy(&mut self, record: &Record<'_>) -> RecordFacts {
        let Some((address, kind)) = record.source_object() else { return RecordFacts::Plain };
        let context = self.build_context().copied().unwrap_or_default();
        let to = self.own_address();
        let from = context.source.unwrap_or(address.range(1));
        let destination = context.destination.unwrap_or(to.range(1));
        if !to.is_null() {
            self.footprint.add(Use::Destinations, to.range(1));
            if from.overlaps(destination) {
                let allowed = format!("clear of the source, at {}", from.start);
                // A copy need not use all that either was created with.
                self.flag(Rule::CopyOverlap, SOURCE, format!("at {}", destination.start), allowed)
                    .about("the destination")
                    .warning_if(from.start != destination.start);
            }
        }
        let Some(source) = self.object(Some(Rule::CopySource), (SOURCE, None), (address, kind))
        else {
            return RecordFacts::Plain;
        };
        let allows_compaction = match &source.payload.facts {
            RecordFacts::Meshes(shape) => shape.flags & ALLOW_COMPACTION != 0,
            RecordFacts::Micromaps { allows_compaction, .. } => *allows_compaction,
            _ => true,
        };
        if record.info::<CopyInfo>().compacts && !allows_compaction {
            let found = "built without ALLOW_COMPACTION";
            self.flag(Rule::CompactionNotAllowed, SOURCE, found, "built with it to be compacted")
                .with_history(Some(source.payload.milestones.get().describe()));
        }
        RecordFacts::Plain
    }
}
