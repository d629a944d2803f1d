//! The lists of commands and of one command's records.

pub mod commands;
pub mod records;
