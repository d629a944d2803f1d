//! Whether masks of flags have only bits that exist, and that go together.

use crate::check::command_check::CommandCheck;
use crate::check::{Finding, Rule};

/// Bits of `VkBuildAccelerationStructureFlagsKHR`.
pub const ALLOW_UPDATE: u32 = 0x1;
pub const ALLOW_COMPACTION: u32 = 0x2;
pub const ALLOW_DISABLE_MICROMAPS: u32 = 0x80;
const BOTH_PREFERENCES: u32 = 0x4 | 0x8;
const BOTH_MICROMAP_UPDATES: u32 = 0x40 | 0x100;
const BUILD_FLAGS: u32 = 0x1fff;

const ADDRESS_RESOLUTION_FLAGS: u32 = 0x3f;

impl CommandCheck<'_> {
    pub fn known_bits(
        &mut self,
        field: &'static str,
        mask: u32,
        known: u32,
    ) -> Option<&mut Finding> {
        (mask & !known != 0).then(|| {
            let allowed = format!("without the bits {:#x}, which have no meaning", mask & !known);
            self.flag(Rule::UnknownFlags, field, format!("{mask:#x}"), allowed)
        })
    }

    /// `both` has the bits for fast trace and for fast build.
    pub fn one_preference(&mut self, rule: Rule, flags: u32, both: u32) {
        self.not_both(rule, (flags, both), "PREFER_FAST_TRACE and PREFER_FAST_BUILD");
    }

    fn not_both(&mut self, rule: Rule, (flags, both): (u32, u32), names: &str) {
        if flags & both == both {
            self.flag(rule, "flags", format!("{flags:#x}"), format!("without one of {names}"));
        }
    }

    pub fn cluster_command_flags(&mut self) {
        self.known_bits("flags", self.input.flags, BUILD_FLAGS);
        self.one_preference(Rule::ConflictingFlags, self.input.flags, BOTH_PREFERENCES);
        let resolution = self.command.header.parameters.info.resolution_flags;
        self.known_bits("addressResolutionFlags", resolution, ADDRESS_RESOLUTION_FLAGS);
    }

    pub fn ordinary_build_flags(&mut self, flags: u32) {
        self.known_bits("flags", flags, BUILD_FLAGS);
        self.one_preference(Rule::BuildPreferences, flags, BOTH_PREFERENCES);
        self.not_both(
            Rule::MicromapUpdateFlags,
            (flags, BOTH_MICROMAP_UPDATES),
            "ALLOW_OPACITY_MICROMAP_UPDATE and ALLOW_OPACITY_MICROMAP_DATA_UPDATE",
        );
    }
}
