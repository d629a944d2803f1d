//! Whether a trace is whole.

use cluster::GapReason;

use crate::error::Error;

/// Whether the whole session is in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Complete,
    /// The program was killed or is still running, or the file was cut.
    CutShort,
    /// The first damage that has been met. What it has destroyed is read as gaps.
    Damaged {
        offset: u64,
        what: &'static str,
    },
}

impl Condition {
    /// What to tell a user about a trace in this condition.
    pub fn warning(self) -> Option<String> {
        match self {
            Self::Complete => None,
            Self::CutShort => Some(
                "the trace is incomplete: its capture did not finish, or the file was cut short"
                    .into(),
            ),
            Self::Damaged { offset, what } => {
                Some(format!("the trace is damaged at byte {offset} ({what}); all else is read"))
            }
        }
    }

    /// Takes note of damage, and gives the reason for the gap that it leaves. Other errors are passed on.
    pub(crate) fn note_damage(&mut self, error: Error) -> Result<GapReason, Error> {
        let Error::Damaged { offset, what } = error else { return Err(error) };
        if !matches!(self, Self::Damaged { .. }) {
            *self = Self::Damaged { offset, what };
        }
        Ok(GapReason::Damaged { offset })
    }
}
