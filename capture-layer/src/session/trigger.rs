//! The ways in which a user asks for frames while the program runs.

use std::path::PathBuf;
use std::str::FromStr;
use std::{fmt, fs};

use cluster::Frame;
use gpu::layer::tell;
use parking_lot::Mutex;

use super::signals;

/// A larger file is somebody's data, named by mistake, and is not removed.
const LARGEST_TRIGGER_FILE: u64 = 128;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Triggers {
    /// Function keys, from 1 to 12.
    pub keys: Vec<u8>,
    pub signal: bool,
    /// Making this file triggers, and the layer then removes it.
    pub file: Option<PathBuf>,
}

impl Triggers {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl FromStr for Triggers {
    type Err = String;

    /// A path may hold commas, so a file comes last.
    fn from_str(text: &str) -> Result<Self, String> {
        let mut triggers = Self::default();
        let mut rest = text.trim();
        while !rest.is_empty() {
            if let Some((_, path)) = rest
                .split_at_checked(5)
                .filter(|it| it.0.eq_ignore_ascii_case("file:") && !it.1.is_empty())
            {
                triggers.file = Some(std::path::absolute(path).map_err(|error| error.to_string())?);
                break;
            }
            let (word, after) = rest.split_once(',').unwrap_or((rest, ""));
            let name = word.trim().to_lowercase();
            match name.strip_prefix('f').and_then(|number| number.parse().ok()) {
                Some(key @ 1..=12) => triggers.keys.push(key),
                _ if name == "signal" || name == "sigusr1" => match cfg!(windows) {
                    true => return Err("Windows has no signals; use F1 to F12 or file:PATH".into()),
                    false => triggers.signal = true,
                },
                _ => {
                    return Err(format!(
                        "{word:?} is not a trigger; use F1 to F12, signal or file:PATH"
                    ));
                }
            }
            rest = after.trim_start();
        }
        Ok(triggers)
    }
}

impl fmt::Display for Triggers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.keys.iter().map(|key| format!("F{key}"));
        let file = self.file.iter().map(|path| format!("file:{}", path.display()));
        f.write_str(
            &keys
                .chain(self.signal.then(|| "signal".to_owned()))
                .chain(file)
                .collect::<Vec<_>>()
                .join(","),
        )
    }
}

/// Looks out for triggers, and remembers at which frame each fired.
pub struct Watch {
    file: Option<PathBuf>,
    keyboard: Mutex<Option<keyboard::Keyboard>>,
    fired: Mutex<Vec<Frame>>,
}

impl Watch {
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
    pub fn look(&self, at_keys: bool, next_frame: impl FnOnce() -> Frame) {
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

    pub fn take_fired(&self) -> Vec<Frame> {
        std::mem::take(&mut self.fired.lock())
    }
}

#[cfg(target_os = "linux")]
mod keyboard {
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
            let (first, last) = (display.setup().min_keycode, display.setup().max_keycode);
            let mapping = display.get_keyboard_mapping(first, last - first + 1)?.reply()?;
            let wanted = |symbols: &[u32]| {
                keys.iter().any(|&key| symbols[0] == KEYSYM_F1 + u32::from(key) - 1)
            };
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
                self.codes
                    .iter()
                    .any(|&code| state.keys[usize::from(code / 8)] >> (code % 8) & 1 != 0)
            });
            !std::mem::replace(&mut self.was_down, is_down) && is_down
        }
    }
}

#[cfg(windows)]
mod keyboard {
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn triggers_combine_and_a_path_keeps_its_commas() {
        let triggers: Triggers = "f12, SIGNAL,File:/a,b".parse().unwrap();
        assert_eq!(triggers, Triggers { keys: vec![12], signal: true, file: Some("/a,b".into()) });
        assert_eq!(triggers.to_string(), "F12,signal,file:/a,b");
        assert!("F13".parse::<Triggers>().unwrap_err().starts_with("\"F13\" is not a trigger"));
    }
}
