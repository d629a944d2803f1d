//! The trigger `error`. The writer fires it itself, because the program may be many frames ahead of the check.

use cluster::Frame;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ErrorTrigger {
    Off,
    Armed,
    /// The error is in no command, as that of a size query is. It counts for the next frame with work.
    AwaitsFrame,
    /// The last frames are saved once this one is over.
    Fired(Frame),
}

impl ErrorTrigger {
    /// Only the first error counts: a mistake that is made in every frame would fill the disk.
    pub fn note_event(&mut self, frame: Option<Frame>, has_error: bool) {
        if *self == Self::AwaitsFrame || *self == Self::Armed && has_error {
            *self = frame.map_or(Self::AwaitsFrame, Self::Fired);
        }
    }

    pub fn is_due_before(self, next: Frame) -> bool {
        matches!(self, Self::Fired(frame) if next > frame)
    }

    /// Says whether this save, whatever its reason, has the frame of the error.
    pub fn note_save(&mut self) -> bool {
        let has_fired = matches!(self, Self::Fired(_));
        if has_fired {
            *self = Self::Off;
        }
        has_fired
    }
}
