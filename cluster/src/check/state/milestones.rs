//! When an object was built, moved and ended, for the history in a finding.

use crate::identities::{Address, CommandIndex, ObjectId};
use crate::vk::ObjectKind;

#[derive(Clone, Copy)]
pub enum Spoiler {
    Scratch,
    /// An ordinary structure that starts elsewhere.
    Structure,
}

#[derive(Clone, Copy)]
pub enum End {
    Overwritten(ObjectId),
    /// Its bytes were used for something that is no object at this address.
    Spoiled(CommandIndex, Spoiler),
    Freed {
        before: CommandIndex,
    },
    /// An excerpt says only that it is gone.
    Unseen,
}

/// What has happened to an object so far.
#[derive(Clone, Copy)]
pub struct Milestones {
    pub id: ObjectId,
    pub kind: ObjectKind,
    /// The last command that moved it away, and where to.
    pub moved: Option<(CommandIndex, Address)>,
    pub end: Option<End>,
}

impl Milestones {
    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    pub fn has_moved_or_ended(&self) -> bool {
        self.has_ended() || self.moved.is_some()
    }

    pub fn describe(&self) -> String {
        let mut parts = vec![format!("{} built by {}", self.kind, self.id)];
        parts.extend(self.moved.map(|(by, to)| format!("moved to {to} by command {by}")));
        parts.extend(self.end.map(|end| match end {
            End::Overwritten(by) => format!("overwritten by {by}"),
            End::Spoiled(by, Spoiler::Scratch) => {
                format!("overwritten by the scratch memory of command {by}")
            }
            End::Spoiled(by, Spoiler::Structure) => {
                format!("overwritten by a destination of command {by}")
            }
            End::Freed { before } => format!("freed before command {before}"),
            End::Unseen => "overwritten or freed in a frame that the trace leaves out".to_owned(),
        }));
        parts.join("; ")
    }
}
