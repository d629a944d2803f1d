//! The debug label with which a program fires the trigger itself.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use cluster::Frame;

use super::device::Capture;
use crate::settings::TRIGGER_LABEL;

/// The frame at whose start the flight recorder is to be saved, or 0. All devices count frames together.
static SAVE_BEFORE: AtomicU64 = AtomicU64::new(0);

/// # Safety
/// The label is valid.
pub unsafe fn is_trigger(label: &vk::DebugUtilsLabelEXT<'_>) -> bool {
    // SAFETY: as this function's own.
    !label.p_label_name.is_null() && unsafe { CStr::from_ptr(label.p_label_name) } == TRIGGER_LABEL
}

impl Capture {
    /// Acts on a label. `first_whole` is the first frame of which nothing came before it.
    pub(super) fn trigger_by_label(&self, first_whole: Frame) {
        if self.session.config.last.is_some() {
            // A program that fires the trigger itself has not stalled, so its frame is awaited however long it is.
            SAVE_BEFORE.fetch_max(first_whole.0, Ordering::Relaxed);
            self.save_if_labelled_frame_has_ended();
        } else if self.session.config.has_triggers {
            self.session.fire_trigger(first_whole);
        }
    }

    pub fn trigger_by_queue_label(&self) {
        self.guarded(|| {
            let first_whole = self.session.frames.lock().next_whole();
            self.trigger_by_label(first_whole);
        });
    }

    /// Follows whatever may have ended a frame, once the frames are unlocked.
    pub fn save_if_labelled_frame_has_ended(&self) {
        let awaited = SAVE_BEFORE.load(Ordering::Relaxed);
        if awaited == 0 || self.session.frames.lock().current() < Frame(awaited) {
            return;
        }
        if SAVE_BEFORE.compare_exchange(awaited, 0, Ordering::Relaxed, Ordering::Relaxed).is_ok() {
            self.guarded(|| self.session.fire_trigger(Frame(awaited)));
        }
    }
}
