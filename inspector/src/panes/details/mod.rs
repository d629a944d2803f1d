//! The pane under the lists: one record or command in full.

mod bytes;
mod data;
mod field_value;
mod fields;
mod history;
mod queue;
mod structs;

use std::mem::discriminant;

use cluster::check::Finding;
use cluster::{Outcome, printable};
use egui::{Align, Layout, RichText, ScrollArea, Ui};

use self::data::DataTab;
use self::fields::FieldsTab;
use self::history::HistoryTab;
use self::queue::QueueTab;
use crate::content::links::text_with_links;
use crate::document::findings::worst_severity;
use crate::document::selected::Selected;
use crate::navigation::{Action, Tab};
use crate::widgets::style;

#[derive(Default)]
pub struct Details {
    record: FieldsTab,
    parameters: FieldsTab,
    data: DataTab,
    history: HistoryTab,
    queue: QueueTab,
}

impl Details {
    pub fn is_busy(&self, tab: Tab) -> bool {
        match tab {
            Tab::Data(_) => self.data.is_busy(),
            Tab::History => self.history.is_busy(),
            Tab::Queue => self.queue.is_busy(),
            Tab::Record | Tab::Parameters => false,
        }
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        selected: &Selected<'_>,
        tab: Tab,
        actions: &mut Vec<Action>,
    ) {
        ui.add_space(4.0);
        ui.horizontal(|ui| tabs(ui, selected, tab, actions));
        let position =
            (!matches!(tab, Tab::Parameters | Tab::Queue)).then_some(selected.record_ref.position);
        let findings = selected.findings(position);
        if !findings.is_empty() {
            ScrollArea::vertical()
                .id_salt("findings")
                .max_height(72.0)
                .min_scrolled_height(16.0)
                .auto_shrink([false, true])
                .show(ui, |ui| {
                    for found in findings.iter().take(100) {
                        finding(ui, &found.finding, actions);
                    }
                });
        }
        match (tab, selected.linked) {
            (Tab::Parameters, _) => self.parameters.show(
                ui,
                selected,
                &structs::of_command(selected),
                findings,
                actions,
            ),
            (Tab::Queue, _) => self.queue.show(ui, selected, actions),
            (_, None) => {
                _ = ui.label("This command has no records. Its parameters are on the next tab.")
            }
            (Tab::Record, Some(linked)) => {
                self.record.show(ui, selected, &structs::of_record(linked), findings, actions)
            }
            (Tab::Data(source), Some(linked)) => {
                self.data.show(ui, selected, linked, source, actions)
            }
            (Tab::History, Some(_)) => self.history.show(ui, selected, actions),
        }
        ui.take_available_space();
    }
}

fn tabs(ui: &mut Ui, selected: &Selected<'_>, shown: Tab, actions: &mut Vec<Action>) {
    for (tab, name) in Tab::ALL {
        let findings = match tab {
            Tab::Record => selected.findings(Some(selected.record_ref.position)),
            Tab::Parameters => selected.findings(None),
            _ => &[],
        };
        let text = worst_severity(findings).map_or(RichText::new(name), |severity| {
            RichText::new(format!("{name} {}", style::WARNING_SIGN))
                .color(style::of_severity(severity, ui.visuals()))
        });
        let is_shown = discriminant(&tab) == discriminant(&shown);
        if ui.selectable_label(is_shown, text).clicked() {
            actions.push(Action::Tab(tab));
        }
    }
    ui.separator();
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        if ui.button("Copy as JSON").clicked() {
            actions.push(Action::CopyRecord);
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(egui::Label::new(RichText::new(title(selected)).strong()).truncate());
        });
    });
}

fn title(selected: &Selected<'_>) -> String {
    let command = &selected.loaded.command;
    let header = &selected.loaded.command.header;
    let place = cluster::check::Place::of(command, selected.linked.map(|it| it.position));
    let mut parts = vec![place.to_string()];
    if header.outcome == Outcome::InFlight {
        parts.push("in flight; its inputs are salvaged".to_owned());
    }
    if let Some(address) = selected.linked.and_then(|it| command.addresses.get(it.position)) {
        parts.push(format!("to {address}"));
    }
    if !header.labels.is_empty() {
        parts.push(printable(&header.labels.join(" / ")));
    }
    parts.join("  ·  ")
}

fn finding(ui: &mut Ui, finding: &Finding, actions: &mut Vec<Action>) {
    let text = format!(
        "{} {} {}: {}",
        style::WARNING_SIGN,
        finding.severity.name(),
        finding.rule.short_id(),
        finding.message()
    );
    let colour = style::of_severity(finding.severity, ui.visuals());
    text_with_links(ui, &text, colour, actions).on_hover_text(format!(
        "{}\n{}.",
        finding.rule.id(),
        finding.rule.summary()
    ));
}
