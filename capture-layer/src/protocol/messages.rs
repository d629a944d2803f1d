//! What the program asks of the writer process, and what that answers.

use std::ffi::OsString;
use std::num::NonZeroU64;

use cluster::check::Severity;
use cluster::{DeviceId, Event};
use serde::{Deserialize, Serialize};

use crate::copy::{RawCommand, RingRange, Sequence};
use crate::shared_memory::SharedMemoryKey;

#[derive(Clone, Serialize, Deserialize)]
pub struct WriterConfig {
    pub program_id: u32,
    /// The absolute path that is wanted for the trace.
    pub output: OsString,
    pub max_file_bytes: u64,
    pub keeps_everything: bool,
    /// How many frames the flight recorder keeps.
    pub last: Option<NonZeroU64>,
    /// The program's file name.
    pub executable: Option<String>,
    pub checks: bool,
    pub saves_on_error: bool,
    /// The program is ended after a save.
    pub quit: bool,
}

/// Whether a command or a gap goes into the trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Keep {
    Yes,
    No,
    /// If its frame is among the last ones when the flight recorder is saved.
    IfRecent,
}

/// The log entry and the block that one execution holds. The GPU cannot reuse them until they are released.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub device: DeviceId,
    pub sequence: Sequence,
    pub block: RingRange,
}

/// How far the writer has got with all earlier requests.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Milestone {
    /// Their events have been checked.
    Checked,
    /// They have been carried out.
    Written,
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Comes first, and is answered by [`Reply::Ready`].
    Start(WriterConfig),
    AddDevice {
        device: DeviceId,
        ring: SharedMemoryKey,
    },
    /// Creates the trace file.
    Open,
    /// The next event. A command that comes without a claim has to be copied at once.
    Add {
        event: Event<RawCommand>,
        keep: Keep,
        claim: Option<Claim>,
    },
    /// This command is running, and would be the next event. It is kept in case the program dies.
    Running {
        event: Event<RawCommand>,
    },
    /// Writes the last frames now, and after them the running command, until the next event replaces it.
    WriteRecent,
    /// How much of a device's ring the writer may keep to itself.
    LimitClaims {
        device: DeviceId,
        bytes: u64,
    },
    /// Makes the file a complete trace, to which more can be added.
    RemoveDevice(DeviceId),
    /// Finishes the flight recorder's file. Later frames go to a new one.
    Save,
    /// Finishes the trace and ends the writer.
    Close,
    /// Answered by [`Reply::Reached`].
    Report(Milestone),
    /// Ends a batch of requests.
    Flush,
}

/// A finding of the `check` setting.
#[derive(Serialize, Deserialize)]
pub struct LiveFinding {
    pub severity: Severity,
    pub rule: String,
    pub text: String,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    Ready,
    Released(Claim),
    Reached(Milestone),
    Finding(LiveFinding),
    /// The last frames have been saved because of an error.
    SavedOnError,
    /// For the user, on the program's standard error.
    Message(String),
    /// The last reply of a writer that has closed the trace, or has said why it cannot go on.
    Ended,
}
