//! The parts of the window. Each draws itself, and asks for changes by pushing an action.

pub mod browser;
pub mod details;
pub mod memory;
pub mod objects;
pub mod overview;
pub mod search;
pub mod view3d;
