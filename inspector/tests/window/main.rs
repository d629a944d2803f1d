//! Drives the window as a user would.

#![allow(clippy::unwrap_used)]

mod browsing;
mod details;
mod files;
mod opengl;
mod pictures;
mod scene;
mod session;
mod window;
