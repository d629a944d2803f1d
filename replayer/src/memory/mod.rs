//! Where a command's inputs and objects go in another run: a replay, or an exported program.

pub mod kept;
pub mod meshes;
mod parameters;
mod record;
pub mod relocated;

pub use parameters::parameters;
pub use record::{Located, ReplayedRecord};
