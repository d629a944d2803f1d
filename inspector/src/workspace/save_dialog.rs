//! Asks what to save, and where.

use std::path::Path;

use egui::Context;

use crate::widgets::path_dialog::{Answer, PathDialog};

#[derive(Clone, Copy, PartialEq)]
pub enum SaveScope {
    Frame,
    Command,
    Listed,
    Record,
}

pub struct SaveDialog {
    path_dialog: PathDialog,
    pub scope: SaveScope,
}

impl SaveDialog {
    pub fn new(trace: &Path) -> Self {
        let suggestion = trace.with_extension("trimmed.clas");
        Self { path_dialog: PathDialog::for_saving(&suggestion), scope: SaveScope::Command }
    }

    pub fn show(&mut self, context: &Context) -> Option<Answer> {
        let scope = &mut self.scope;
        self.path_dialog.show(context, |ui| {
            ui.horizontal(|ui| {
                ui.radio_value(scope, SaveScope::Frame, "This frame");
                ui.radio_value(scope, SaveScope::Command, "This command");
                ui.radio_value(scope, SaveScope::Listed, "The listed records");
                ui.radio_value(scope, SaveScope::Record, "This record");
            });
            ui.weak("All that they depend on is kept too.");
        })
    }
}
