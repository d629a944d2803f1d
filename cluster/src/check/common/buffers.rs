//! Whether an address is in a buffer with the right usage.

use crate::check::command_check::CommandCheck;
use crate::check::state::BufferLocation;
use crate::check::{Finding, Rule};
use crate::trace::AddressField;

/// A bit of `VkBufferUsageFlags`, with its name.
#[derive(Clone, Copy)]
pub struct Usage(u64, &'static str);

impl Usage {
    pub const STORAGE: Self = Self(0x20, "STORAGE_BUFFER");
    pub const BUILD_INPUT: Self = Self(0x8_0000, "ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY");
    /// `VK_NV_ray_tracing` has a usage of its own, and its TLAS are recorded as KHR builds.
    pub const ORDINARY_INPUT: Self = Self(Self::BUILD_INPUT.0 | 0x400, Self::BUILD_INPUT.1);
    pub const STRUCTURES: Self = Self(0x10_0000, "ACCELERATION_STRUCTURE_STORAGE");
}

impl<'a> CommandCheck<'a> {
    /// The buffer behind one of the command's addresses. `invalid` is the rule for a wild one, and for
    /// a null one that is `required`.
    pub fn memory_of(
        &mut self,
        field: AddressField,
        invalid: Rule,
        required: bool,
    ) -> Option<BufferLocation<'a>> {
        let address =
            self.command.header.resolved.get(field).filter(|it| required || !it.is_null())?;
        let location = self.known.memory.locate(address);
        if location.is_none() {
            self.flag_wild_pointer(invalid, field.name(), address);
        }
        location
    }

    /// Shipping programs leave usage flags out, so this is only ever a warning.
    pub fn usage(
        &mut self,
        rule: Rule,
        field: &'static str,
        location: BufferLocation<'_>,
        Usage(bit, name): Usage,
    ) -> Option<&mut Finding> {
        let has_it = self.known.memory.around(location.room.start).any(|it| it.usage & bit != 0);
        (!has_it).then(|| {
            let found =
                format!("in {}, whose usage is {:#x}", location.buffer, location.buffer.usage);
            self.flag(rule, field, found, format!("in a buffer with {name} usage")).warning_if(true)
        })
    }
}
