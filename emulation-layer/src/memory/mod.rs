//! The program's GPU memory as the host sees it. A device address is never dereferenced.

pub mod access;
pub mod copier;
mod pages;
mod staging;
mod writes;
