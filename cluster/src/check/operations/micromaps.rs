//! The rules on building opacity micromaps, and on naming them in a cluster.

use std::rc::Rc;

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::ordinary::MemoryRules;
use crate::check::state::{Lifetime, RecordFacts};
use crate::operations::micromap_descriptions;
use crate::record::{Record, Source};
use crate::vk::records::TriangleInfo;
use crate::vk::scene_structs::MicromapInfo;
use crate::vk::{Mode, ObjectKind};

/// Bits of `VkBuildMicromapFlagsEXT`.
const BOTH_PREFERENCES: u32 = 0x1 | 0x2;
const ALLOW_COMPACTION: u32 = 0x4;

const ARRAY: &str = "opacityMicromapArray";
const FORMATS: &str = "1 or 2 (2 or 4 states)";

impl CommandCheck<'_> {
    pub fn micromaps(&mut self, record: &Record<'_>) -> RecordFacts {
        let info: MicromapInfo = record.info();
        self.known_bits("flags", info.flags, BOTH_PREFERENCES | ALLOW_COMPACTION);
        self.one_preference(Rule::ConflictingFlags, info.flags, BOTH_PREFERENCES);
        self.aligned(Rule::MicromapAlignment, "data", info.data, 256);
        self.aligned(Rule::MicromapAlignment, "triangleArray", info.triangles, 256);
        let usages = record.micromap_usages();
        if let Some(index) = usages.iter().position(|usage| !matches!(usage.format, 1 | 2)) {
            self.flag(Rule::MicromapUsageFormat, "format", usages[index].format, FORMATS)
                .about(format!("format of usage count {index}"));
        }
        let decoded = record.micromaps();
        let formats = decoded.iter().flatten().map(|(description, _)| description.format);
        if let Some((index, format)) = formats.enumerate().find(|it| !matches!(it.1, 1 | 2)) {
            self.flag(Rule::MicromapFormat, "triangleArray", format, FORMATS)
                .about(format!("format of micromap {index}"));
        }
        self.decodes(decoded);
        self.build_memory(MemoryRules::MICROMAPS, info.scratch);
        RecordFacts::Micromaps {
            count: micromap_descriptions(&info, &usages).count() as u32,
            allows_compaction: info.flags & ALLOW_COMPACTION != 0,
        }
    }

    /// Gives the array that a CLAS or template names, if the trace has its build.
    pub fn micromaps_of_cluster(
        &mut self,
        record: &Record<'_>,
        info: &TriangleInfo,
    ) -> Option<Rc<Lifetime>> {
        let address = info.micromap_array.non_null()?;
        let device = self.command.header.device;
        let history = &self.known.lifetimes.history;
        // Micromaps can come from extensions that are not captured, and then only their memory is checked.
        if history.resolve(device, address, ObjectKind::Micromaps).is_err() {
            if self.knows_buffers()
                && history.containing(device, address).is_none()
                && self.known.memory.locate(address).is_none()
            {
                self.flag_wild_pointer(Rule::WildPointer, ARRAY, address);
            }
            return None;
        }
        let array = &self.object(None, (ARRAY, None), (address, ObjectKind::Micromaps))?.payload;
        if let RecordFacts::Micromaps { count, .. } = array.facts
            && self.input.mode != Mode::ComputeSizes
        {
            let indices = match info.micromap_index_buffer.is_null() {
                true => (0..info.triangle_count.into()).collect(),
                false => record.micromap_indices(),
            };
            if let Some(triangle) = indices.iter().position(|&index| index >= count.into()) {
                let allowed = format!("below the {count} micromaps of the array");
                self.flag(
                    Rule::MicromapIndex,
                    Source::MicromapIndices.name(),
                    indices[triangle],
                    allowed,
                )
                .about(format!("the micromap index of triangle {triangle}"))
                .with_history(Some(array.milestones.get().describe()));
            }
        }
        Some(Rc::clone(array))
    }
}
