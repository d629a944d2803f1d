//! The keyboard on Windows.

use std::convert::Infallible;

use windows_sys::Win32::UI::Input::KeyboardAndMouse::{GetAsyncKeyState, VK_F1};

/// Asks for the state of keys, so that the program's messages are not touched.
pub struct Keyboard {
    codes: Vec<i32>,
    was_down: bool,
}

impl Keyboard {
    pub fn open(keys: &[u8]) -> Result<Self, Infallible> {
        let codes = keys.iter().map(|&key| i32::from(VK_F1) + i32::from(key) - 1).collect();
        Ok(Self { codes, was_down: false })
    }

    pub fn was_pressed(&mut self) -> bool {
        // SAFETY: it only asks.
        let is_down = self.codes.iter().any(|&code| unsafe { GetAsyncKeyState(code) } < 0);
        !std::mem::replace(&mut self.was_down, is_down) && is_down
    }
}
