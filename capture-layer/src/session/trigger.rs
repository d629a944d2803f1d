//! Watches for triggers while the program runs.

use std::fs;
use std::path::PathBuf;

use cluster::Frame;
use gpu::layer::tell;
use parking_lot::Mutex;

use super::{keyboard, signals};
use crate::settings::triggers::Triggers;

/// A larger file is somebody's data, named by mistake, and is not removed.
const LARGEST_TRIGGER_FILE: u64 = 128;

/// Looks out for triggers, and remembers at which frame each fired.
pub struct TriggerWatcher {
    file: Option<PathBuf>,
    keyboard: Mutex<Option<keyboard::Keyboard>>,
    fired: Mutex<Vec<Frame>>,
}

impl TriggerWatcher {
    pub fn new(triggers: &Triggers) -> Self {
        if triggers.signal && !signals::catch_trigger() {
            tell(
                "the signal trigger is off: SIGUSR1 is not free in this program; use a file trigger",
            );
        }
        let keyboard =
            (!triggers.keys.is_empty()).then(|| keyboard::Keyboard::open(&triggers.keys));
        let keyboard = keyboard.and_then(|opened| {
            opened
                .inspect_err(|error| {
                    tell(format!("the key trigger is off: {error}; use a signal or file trigger"))
                })
                .ok()
        });
        Self {
            file: triggers.file.clone(),
            keyboard: Mutex::new(keyboard),
            fired: Mutex::default(),
        }
    }

    /// Asking about keys takes a round trip to the display, which the program's threads are spared.
    pub fn poll(&self, at_keys: bool, next_frame: impl FnOnce() -> Frame) {
        let by_key =
            at_keys && self.keyboard.lock().as_mut().is_some_and(keyboard::Keyboard::was_pressed);
        // Held from here on, so that no submit slips in between a trigger and its frame.
        let mut fired = self.fired.lock();
        let is_trigger = |path: &&PathBuf| {
            fs::metadata(path).is_ok_and(|file| file.len() <= LARGEST_TRIGGER_FILE)
        };
        let by_file =
            self.file.as_ref().filter(is_trigger).is_some_and(|path| fs::remove_file(path).is_ok());
        if signals::take_trigger() | by_file | by_key {
            fired.push(next_frame());
        }
    }

    /// Adds a trigger that the program has fired itself.
    pub fn fire(&self, first: Frame) {
        self.fired.lock().push(first);
    }

    pub fn has_fired(&self) -> bool {
        !self.fired.lock().is_empty()
    }

    pub fn take_fired(&self) -> Vec<Frame> {
        std::mem::take(&mut self.fired.lock())
    }
}
