//! Runs `clastrace` and the C scenarios in a folder of their own, under validation.

mod case;
mod display;
mod driver;
mod layers;
mod live;
mod processes;
mod ran;
mod records;
mod set_up;
mod watchdog;
mod wine;

pub use case::{Case, LOST, prepend, private_folder};
pub use display::Display;
pub use driver::{HARMLESS, is_emulated, only_emulated};
pub use layers::{CAPTURE, EMULATION, VALIDATION, Validation};
pub use live::Live;
pub use ran::Ran;
pub use records::{assert_as_meant, frames_of, geometry};
pub use set_up::{library_of, set_up};
pub use watchdog::eventually;
pub use wine::Wine;
