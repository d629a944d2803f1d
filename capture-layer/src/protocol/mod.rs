//! The messages between the program and its writer process, and how they are sent.

mod messages;
mod stream;

pub use messages::{Claim, Keep, LiveFinding, Milestone, Reply, Request, WriterConfig};
pub use stream::{Endpoint, Receiver, Sender};
