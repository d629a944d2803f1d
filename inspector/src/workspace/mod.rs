//! An open trace in the window: its state, its actions and the layout of its panes.

mod actions;
mod banners;
mod jobs;
mod layout;
mod polling;
mod save;
mod save_dialog;
pub mod state;
mod stepping;
