//! Races between commands. A trace has the addresses that each build reads and writes, and the program's
//! own barriers, events, semaphores and waits.
//!
//! Each command stays *pending* until the host has waited for it. For each queue it has an
//! [`Order`](order::Order): which later stages wait for it, and where its writes are visible.

mod footprint;
mod hazards;
mod order;

pub use footprint::{Footprint, Synchronised, Traced, Use};
pub use hazards::{Hazards, PendingCommand};
