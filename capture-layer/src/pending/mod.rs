//! What the program's threads hand to the session: submits, changes to buffers, and frame numbers.
//! Nothing here writes a file or waits for the GPU.

mod block_sizes;
mod claims;
mod device;
mod fault;
mod frames;
mod submits;

pub use device::SharedDevice;
pub use frames::FrameCounter;
pub use submits::{Execution, PendingSubmits, RecordedCommand, Submission};
