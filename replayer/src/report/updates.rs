//! All that a replay says, of which [`Message`] is the part that [`replay`](crate::replay) gives.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::budget::Coverage;
use super::messages::{Message, Place};

/// One thing that [`replay_with`](crate::replay_with) says as it runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Update {
    Message(Message),
    Layout(LayoutReport),
    /// Replay tells these to a [`Watcher`], which can pass them on as updates.
    Activity(Activity),
    Suspicion(Suspicion),
    DeviceFault(DeviceFaultReport),
    Coverage(Coverage),
    /// The [`Stop`](crate::Stop) that follows is for lack of memory.
    OutOfMemory,
    Queues(QueueReport),
}

/// Comes from a replay that repeats the program's submits, each time that it meets another queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QueueReport {
    /// The program's queues that have had a command.
    pub captured: usize,
    /// If these are fewer, some of the program's were merged.
    pub used: usize,
}

/// Whether objects and scratch memory are where the program had them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LayoutReport {
    pub kept: bool,
    /// Why it is not kept, or why it should not have been.
    pub reason: Option<String>,
    /// The mistakes of a program that cannot show in this replay.
    pub hides: Vec<String>,
}

/// Who has the work at the moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Activity {
    /// Replay's own work, such as reading, checking and comparing.
    #[default]
    Host,
    /// The driver's work on the host: opening or closing the device, compiling shaders, answering a query.
    DriverCall,
    /// A submit has not finished yet.
    Submit,
}

/// Is told each time that the [`Activity`] changes.
pub type Watcher = Arc<dyn Fn(Activity) + Send + Sync>;

/// Who is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Culprit {
    Program,
    Driver,
    Unknown,
}

/// A reason not to blame the driver if something goes wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Suspicion {
    /// The command that it is about. Without one, it holds for the rest of the replay.
    pub place: Option<Place>,
    pub culprit: Culprit,
    pub reason: String,
    /// It may have spoiled records that are valid in themselves.
    pub affects_valid_records: bool,
}

/// What `VK_EXT_device_fault` says of a lost device.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct DeviceFaultReport {
    pub description: String,
    pub addresses: Vec<NamedAddress>,
    pub vendor_notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NamedAddress {
    /// Such as "invalid write".
    pub kind: String,
    /// In hex, as it is on the replay device.
    pub address: String,
    /// The object or buffer there. It reads after "is".
    pub name: String,
}
