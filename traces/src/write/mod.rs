//! Writing a trace, from a session or from another trace. Only the latest version is written.

mod appender;
mod causes;
mod excerpt_writer;
pub mod live_file;
mod output;
pub mod output_file;
mod packer;
pub mod recording;
pub mod trim;
pub mod writer;
