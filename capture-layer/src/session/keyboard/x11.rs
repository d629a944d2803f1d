//! The keyboard under X11.

use std::error::Error;

use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt;
use x11rb::rust_connection::RustConnection;

const KEYSYM_F1: u32 = 0xffbe;

/// A connection of our own to the X server, so that the program's events are not touched.
pub struct Keyboard {
    display: RustConnection,
    codes: Vec<u8>,
    was_down: bool,
}

impl Keyboard {
    pub fn open(keys: &[u8]) -> Result<Self, Box<dyn Error>> {
        let (display, _) =
            RustConnection::connect(None).map_err(|error| format!("no X display ({error})"))?;
        let first = display.setup().min_keycode;
        let last = display.setup().max_keycode;
        let mapping = display.get_keyboard_mapping(first, last - first + 1)?.reply()?;
        let wanted =
            |symbols: &[u32]| keys.iter().any(|&key| symbols[0] == KEYSYM_F1 + u32::from(key) - 1);
        let symbols = mapping.keysyms.chunks(mapping.keysyms_per_keycode.max(1).into());
        let codes = (first..=last)
            .zip(symbols)
            .filter(|(_, symbols)| wanted(symbols))
            .map(|it| it.0)
            .collect();
        Ok(Self { display, codes, was_down: false })
    }

    pub fn was_pressed(&mut self) -> bool {
        let state = self.display.query_keymap().ok().and_then(|cookie| cookie.reply().ok());
        let is_down = state.is_some_and(|state| {
            self.codes.iter().any(|&code| state.keys[usize::from(code / 8)] >> (code % 8) & 1 != 0)
        });
        !std::mem::replace(&mut self.was_down, is_down) && is_down
    }
}
