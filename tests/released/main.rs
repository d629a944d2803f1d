//! A program written against the library crates as they were released, at commit ed5dbea.
//!
//! **Never change anything in this folder.** It stands for the programs of our users, which we cannot
//! edit. If it stops compiling or passing, restore the item that it uses, with a `#[doc(hidden)]`
//! alias if need be. A later release gets a test of its own.
//!
//! `program` uses the crates and checks the results. `surface` pins their public items at compile
//! time. Neither needs a GPU, nor depends on the format's version or the number of rules or settings.

#![allow(deprecated, clippy::all, clippy::unwrap_used)]

mod program;
mod session;
mod surface;
