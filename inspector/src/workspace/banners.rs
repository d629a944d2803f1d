//! The strips above and below every screen: a hang, warnings, and the outcome of the last request.

use egui::{Panel, RichText, Ui};
use traces::Hang;

use super::state::Workspace;
use crate::widgets::style;

impl Workspace {
    fn hang_banner(&mut self, ui: &mut Ui) {
        let Some(hang) = &self.hang else { return };
        let mut is_dismissed = false;
        Panel::top("hang").show(ui, |ui| {
            ui.label(RichText::new(&hang.what_happened).color(ui.visuals().error_fg_color));
            ui.horizontal_wrapped(|ui| {
                ui.label("Press N for the next finding, or copy a command:");
                for (purpose, arguments) in &hang.next_steps {
                    let command = Hang::command_line(arguments, &self.document.path);
                    if ui.small_button(*purpose).on_hover_text(&command).clicked() {
                        self.notice = Some(Ok(format!("Copied: {command}")));
                        ui.ctx().copy_text(command);
                    }
                }
                is_dismissed = ui.small_button("Hide").clicked();
            });
        });
        self.hang.take_if(|_| is_dismissed);
    }

    pub(super) fn banners(&mut self, ui: &mut Ui) {
        self.hang_banner(ui);
        let mut warnings = self.document.warnings.clone();
        warnings.extend(
            self.trace_summary().warnings().filter(|it| !self.document.warnings.contains(it)),
        );
        if !warnings.is_empty() {
            Panel::top("warnings").show(ui, |ui| {
                let text =
                    RichText::new(format!("{} {}", style::WARNING_SIGN, warnings.join("  ·  ")));
                ui.add(egui::Label::new(text.color(ui.visuals().warn_fg_color)).truncate());
            });
        }
        let Some(notice) = self.notice.clone() else { return };
        Panel::bottom("notice").show(ui, |ui| {
            ui.horizontal_wrapped(|ui| {
                match &notice {
                    Ok(message) => _ = ui.label(message),
                    Err(failure) => style::error(ui, failure),
                }
                if ui.small_button("Dismiss").clicked() {
                    self.notice = None;
                }
            });
        });
    }
}
