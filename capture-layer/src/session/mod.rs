//! The capture as the program's process sees it. A thread waits for the GPU, pairs what has finished with
//! the submits, chooses frames, and hands the commands to the writer process. The rest of the layer sees
//! only [`Session`].

mod capture_session;
mod collector;
mod drain;
mod exit_wait;
mod fence_wait;
mod frame_choice;
mod keyboard;
mod signals;
mod sink;
mod submit_times;
mod throttle;
mod traffic;
mod trigger;
mod writer_link;

pub use capture_session::Session;
