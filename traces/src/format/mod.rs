//! The bytes of a file: its header, its blocks, and what each version of the format puts in them.
//!
//! Every version decodes to the types of [`body`], [`command`] and [`index`], so no other folder has to
//! know which version a file has.

pub mod block;
pub mod body;
mod codec;
pub mod command;
pub mod file;
pub mod index;
pub mod limits;
pub mod storage;
pub mod unknown;
mod v1;
pub mod v2;
pub mod version;
