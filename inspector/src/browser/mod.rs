//! The lists of commands and of one command's records.

mod columns;
mod commands;
mod filter;
mod records;

pub use commands::Commands;
pub use records::Records;
