//! What to tell a user whose trace ends in a hang or a lost device.

use std::path::Path;

use cluster::{CommandHeader, printable};

use super::summary::Summary;

/// An account of how a trace ended badly, in sentences.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hang {
    pub what_happened: String,
    /// What to do, each with its arguments for [`command_line`](Self::command_line).
    pub next_steps: Vec<(&'static str, String)>,
}

impl Hang {
    /// One of the next steps for the trace at this path, ready for a shell.
    pub fn command_line(arguments: &str, path: &Path) -> String {
        let path = printable(&path.to_string_lossy());
        let is_plain = path.chars().all(|it| it.is_alphanumeric() || "/._-:".contains(it));
        let word = match is_plain {
            true => path,
            false if cfg!(windows) => format!("\"{path}\""),
            false => format!("'{}'", path.replace('\'', r"'\''")),
        };
        format!("clastrace {}", arguments.replacen("TRACE", &word, 1))
    }
}

impl Summary {
    /// Absent if every command finished and no device was lost.
    pub fn hang(&self) -> Option<Hang> {
        let check = ("Look for invalid input", "check TRACE".to_owned());
        let replay = ("See whether it happens again", "replay TRACE".to_owned());
        let reduce =
            ("If it does, shrink it for a report", "reduce TRACE -o small.clas".to_owned());
        let Some(CommandHeader { frame, index, parameters, .. }) = self.in_flight.first() else {
            return (!self.lost.is_empty()).then(|| Hang {
                what_happened: "The device was lost, by a GPU hang or fault, while no captured \
                    command was running. An earlier build may have left a bad structure for a shader to trace."
                    .into(),
                next_steps: vec![check, replay, reduce],
            });
        };
        let place = format!("frame {frame}, command {index} ({})", parameters.input.operation);
        let what_happened = if self.lost.is_empty() {
            format!(
                "This looks like a GPU hang: {place} started and had not finished when the trace \
                ended. A program that is killed during a command leaves the same."
            )
        } else {
            format!("A GPU hang or fault lost the device: {place} started and never finished.")
        };
        let dump = ("Read the command's records", format!("dump TRACE --commands {index}"));
        Some(Hang { what_happened, next_steps: vec![check, dump, replay, reduce] })
    }
}
