//! A window that lists a trace's commands and records, and shows one record field by field.

#![forbid(unsafe_code)]

mod app;
mod document;
mod fields;
mod lists;

use std::path::PathBuf;

pub use app::Inspector;

/// Opens the window, and returns when it is closed.
pub fn run(trace: Option<PathBuf>) -> Result<(), eframe::Error> {
    let viewport =
        egui::ViewportBuilder::default().with_inner_size([1280.0, 720.0]).with_drag_and_drop(true);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    eframe::run_native("clastrace", options, Box::new(|_| Ok(Box::new(Inspector::new(trace)))))
}

impl eframe::App for Inspector {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }
}
