//! The memory that the builds of one Vulkan call use. A call with BLAS and TLAS is several commands.

use crate::identities::{AddressRange, CommandIndex, ObjectId};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Destination,
    Scratch,
    /// What an update starts from, if that is not its destination.
    Source,
}

#[derive(Clone, Copy)]
pub struct Region {
    pub range: AddressRange,
    pub role: Role,
    pub record: ObjectId,
    /// The driver may need no scratch memory here.
    pub is_doubtful: bool,
}

#[derive(Default)]
pub struct Call {
    pub commands: Vec<CommandIndex>,
    pub regions: Vec<Region>,
}

impl Call {
    pub fn add_command(&mut self, command: CommandIndex, shares_call: bool) {
        // The commands of one call have consecutive numbers, unless a trace leaves some out.
        let follows = self.commands.last().is_some_and(|last| last.0.wrapping_add(1) == command.0);
        if !(shares_call && follows) {
            self.commands.clear();
            self.regions.clear();
        }
        self.commands.push(command);
    }
}
