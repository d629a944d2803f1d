//! The back end that issues the captured commands.
//!
//! Strides, formats, modes, flags and the records of each command stay as captured, since driver bugs
//! hang on them. So do the places of objects and scratch memory, unless the layout is relocated. Inputs
//! always go into new memory.

mod arena;
mod arena_memory;
mod backend;
mod checks;
mod destinations;
mod kept_memory;
mod kept_request;
mod kept_structures;
mod object;
mod occupancy;
mod prepared;
mod relocated_request;
mod request;
mod restore;
mod submits;
mod temporary_blas;
mod trials;
mod waiting;

pub use backend::Native;
pub use kept_memory::{Fit, KeptMemory};
