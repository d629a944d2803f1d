//! A window for browsing a trace, and for reading its records field by field.

#![deny(unsafe_code)]

mod app;
mod browser;
mod details;
mod document;
mod keys;
mod location;
mod overview;
mod path_dialog;
mod style;
mod table;
mod task;
mod toolbar;
mod view;
mod workspace;

use std::path::PathBuf;

pub use app::Inspector;

/// Opens the window, and returns when it is closed. An error says why it did not open.
pub fn run(trace: Option<PathBuf>) -> Result<(), String> {
    let viewport = egui::ViewportBuilder::default()
        .with_inner_size([1280.0, 720.0])
        .with_min_inner_size([900.0, 540.0])
        .with_drag_and_drop(true);
    let options = eframe::NativeOptions { viewport, depth_buffer: 24, ..Default::default() };
    eframe::run_native("clastrace", options, Box::new(|_| Ok(Box::new(Inspector::new(trace)))))
        .map_err(|error| match error {
            // Its own text is a screenful of settings.
            eframe::Error::NoGlutinConfigs(..) => "there is no OpenGL with a depth buffer".into(),
            other => other.to_string(),
        })
}

impl eframe::App for Inspector {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }
}
