//! Drives the window as a user would.

#![allow(clippy::unwrap_used)]

mod browsing;
mod details;
mod files;
mod leading;
mod objects;
mod opengl;
mod pictures;
mod scene;
mod session;
mod window;
