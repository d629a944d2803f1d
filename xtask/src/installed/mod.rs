//! The tests' tools as Ubuntu, Fedora, Arch and their relatives install them.

mod installation;
mod manifest;
mod packages;
#[cfg(test)]
mod tests;

pub use installation::Installation;
pub use packages::LAVAPIPE;
