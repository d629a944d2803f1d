//! How a failure of capture is reported: to the user, to the launcher and in the trace.

use cluster::{CommandIndex, DeviceId, Frame, Gap, GapReason};

use crate::run_folder::RunFolder;

pub const PANICKED: &str = "the layer panicked";

pub fn message(reason: &str) -> String {
    format!("capture has stopped, and the program runs on: {reason}")
}

/// Lets the launcher know that a missing trace has been explained already.
pub fn note_for_launcher() {
    if let Some(folder) = RunFolder::from_environment() {
        folder.note_failure();
    }
}

/// Ends a trace, and says why.
pub fn last_gap(frame: Frame, command: CommandIndex, reason: &str) -> Gap {
    let reason = GapReason::Unsupported(format!("capture stopped here for good: {reason}"));
    Gap { device: DeviceId::default(), frame, command, input: None, reason }
}
