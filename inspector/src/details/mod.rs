//! The pane under the lists: one record or command in full.

mod bytes;
mod data;
mod fields;
mod history;
mod meaning;
mod sheets;
mod structs;

use std::mem::discriminant;

use cluster::check::Finding;
use cluster::{Outcome, printable};
use egui::{Align, Layout, RichText, ScrollArea, Ui};

use self::data::Data;
use self::fields::Fields;
use self::history::History;
use crate::document::{Selected, gravest};
use crate::location::{Action, Tab};
use crate::style;

#[derive(Default)]
pub struct Details {
    record: Fields,
    parameters: Fields,
    data: Data,
    history: History,
}

impl Details {
    pub fn is_busy(&self, tab: Tab) -> bool {
        match tab {
            Tab::Data(_) => self.data.is_busy(),
            Tab::History => self.history.is_busy(),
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
        let position = (tab != Tab::Parameters).then_some(selected.spot.position);
        let findings = selected.findings(position);
        if !findings.is_empty() {
            ScrollArea::vertical()
                .id_salt("findings")
                .max_height(72.0)
                .min_scrolled_height(16.0)
                .auto_shrink([false, true])
                .show(ui, |ui| {
                    findings.iter().take(100).for_each(|found| finding(ui, &found.finding));
                });
        }
        match (tab, selected.maker) {
            (Tab::Parameters, _) => self.parameters.show(
                ui,
                selected,
                &structs::of_command(selected),
                findings,
                actions,
            ),
            (_, None) => {
                _ = ui.label("This command has no records. Its parameters are on the next tab.")
            }
            (Tab::Record, Some(maker)) => {
                self.record.show(ui, selected, &structs::of_record(maker), findings, actions)
            }
            (Tab::Data(source), Some(maker)) => {
                self.data.show(ui, selected, maker, source, actions)
            }
            (Tab::History, Some(_)) => self.history.show(ui, selected, actions),
        }
        ui.take_available_space();
    }
}

fn tabs(ui: &mut Ui, selected: &Selected<'_>, shown: Tab, actions: &mut Vec<Action>) {
    for (tab, name) in Tab::ALL {
        let findings = match tab {
            Tab::Record => selected.findings(Some(selected.spot.position)),
            Tab::Parameters => selected.findings(None),
            _ => &[],
        };
        let text = gravest(findings).map_or(RichText::new(name), |severity| {
            RichText::new(format!("{name} {}", style::MARK))
                .color(style::of_severity(severity, ui.visuals()))
        });
        let is_shown = discriminant(&tab) == discriminant(&shown);
        actions.extend(ui.selectable_label(is_shown, text).clicked().then_some(Action::Tab(tab)));
    }
    ui.separator();
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        actions.extend(ui.button("Copy as JSON").clicked().then_some(Action::CopyRecord));
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
            ui.add(egui::Label::new(RichText::new(title(selected)).strong()).truncate());
        });
    });
}

fn title(selected: &Selected<'_>) -> String {
    let (command, header) = (&selected.loaded.command, &selected.loaded.command.header);
    let place = cluster::check::Place::of(command, selected.maker.map(|it| it.position));
    let mut parts = vec![place.to_string()];
    parts.extend(
        (header.outcome == Outcome::InFlight)
            .then(|| "in flight; its inputs are salvaged".to_owned()),
    );
    parts.extend(
        selected
            .maker
            .and_then(|it| command.addresses.get(it.position))
            .map(|it| format!("to {it}")),
    );
    parts.extend((!header.labels.is_empty()).then(|| printable(&header.labels.join(" / "))));
    parts.join("  ·  ")
}

fn finding(ui: &mut Ui, finding: &Finding) {
    let text = format!(
        "{} {} {}: {}",
        style::MARK,
        finding.severity.name(),
        finding.rule.short_id(),
        finding.message()
    );
    let colour = style::of_severity(finding.severity, ui.visuals());
    ui.colored_label(colour, text).on_hover_text(format!(
        "{}\n{}.",
        finding.rule.id(),
        finding.rule.summary()
    ));
}
