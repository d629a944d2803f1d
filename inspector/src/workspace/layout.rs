//! The arrangement of the panes.

use std::sync::Arc;

use egui::{CentralPanel, Panel, Ui};

use super::state::{Shown, Workspace, lock};
use crate::document::open_trace::Document;
use crate::document::selected::Selected;
use crate::document::trace_summary::TraceSummary;
use crate::navigation::{Action, Highlight, Screen};
use crate::panes::details::Details;
use crate::panes::memory::MemoryScreen;
use crate::panes::objects::ObjectsScreen;
use crate::panes::view3d::View3d;

/// Fails with the reason why there is nothing to show.
fn selection<'a>(
    document: &'a Arc<Document>,
    shown: &'a Shown,
    trace_summary: &'a TraceSummary,
    highlight: Option<Highlight>,
) -> Result<Selected<'a>, String> {
    match shown {
        Some(Ok((loaded_frame, record_ref))) => {
            Selected::new(document, loaded_frame, trace_summary, *record_ref, highlight)
        }
        Some(Err(failure)) => Err(failure.clone()),
        None if document.frames.is_empty() => Err("This trace has no commands.".to_owned()),
        None => Err("Reading…".to_owned()),
    }
}

fn explain(ui: &mut Ui, reason: &str) {
    CentralPanel::default().show(ui, |ui| ui.centered_and_justified(|ui| ui.label(reason)));
}

/// The 3D view of the selected record, in which a click selects another.
fn view_of_record(
    view: &mut View3d,
    ui: &mut Ui,
    selected: &Selected<'_>,
    actions: &mut Vec<Action>,
) {
    if let Some(picked) = view.show(ui, selected, selected.linked) {
        actions.extend(selected.loaded_frame.locate(picked.object).map(Action::Select));
        actions.push(Action::Highlight(picked));
    }
}

impl Workspace {
    pub fn show(&mut self, ui: &mut Ui, actions: &mut Vec<Action>) {
        self.poll_tasks(ui.ctx());
        self.banners(ui);
        let trace_summary = Arc::clone(&self.trace_summary);
        let here = self.navigation.here;
        match here.screen {
            Screen::Overview => {
                let is_complete = self.summary_task.is_none();
                let summary = lock(&trace_summary);
                CentralPanel::default().show(ui, |ui| {
                    self.overview.show(
                        ui,
                        &self.document,
                        &summary,
                        is_complete,
                        here.record_ref,
                        actions,
                    );
                });
            }
            Screen::Records | Screen::Scene => self.browser(ui, &lock(&trace_summary), actions),
            Screen::Objects => self.live_objects(ui, &lock(&trace_summary), actions),
            Screen::Memory => match self.stats(ui.ctx()) {
                Ok((frame, stats)) => self.memory.show(ui, frame, &stats, actions),
                Err(reason) => {
                    self.memory = MemoryScreen::default();
                    explain(ui, &reason);
                }
            },
            Screen::Search => {
                CentralPanel::default()
                    .show(ui, |ui| self.search.show(ui, &self.document, actions));
            }
        }
        self.saving_dialog(ui.ctx());
        self.play(ui.ctx());
        for &action in actions.iter() {
            self.act(ui.ctx(), action);
            ui.ctx().request_repaint();
        }
    }

    fn live_objects(
        &mut self,
        ui: &mut Ui,
        trace_summary: &TraceSummary,
        actions: &mut Vec<Action>,
    ) {
        let stats = self.stats(ui.ctx());
        if let Ok(selected) = selection(&self.document, &self.shown, trace_summary, self.highlight)
        {
            let width = ui.available_width();
            let panel = Panel::right(("objects in 3D", width as u32)).default_size(0.32 * width);
            panel.size_range(260.0..=0.6 * width).show(ui, |ui| {
                if let Some(picked) = self.view.show(ui, &selected, self.objects.selected()) {
                    self.objects.select(picked.object);
                    actions.push(Action::Highlight(picked));
                }
            });
        } else {
            self.view.idle();
        }
        match stats {
            Ok((frame, stats)) => {
                CentralPanel::default()
                    .show(ui, |ui| self.objects.show(ui, frame, &stats, actions));
            }
            Err(reason) => {
                self.objects = ObjectsScreen::default();
                explain(ui, &reason);
            }
        }
    }

    fn browser(&mut self, ui: &mut Ui, trace_summary: &TraceSummary, actions: &mut Vec<Action>) {
        let here = self.navigation.here;
        let room = ui.available_size();
        let document = &self.document;
        let selected = selection(document, &self.shown, trace_summary, self.highlight);
        let has_records = here.screen == Screen::Records;
        // The panes start in proportion to the window, and do so again when that is resized.
        let size = ui.ctx().content_rect().size();
        let id = |name| (name, size.x as u32, size.y as u32);
        if has_records && let Ok(selected) = &selected {
            let panel = Panel::bottom(id("details")).resizable(true);
            panel.default_size((0.5 * room.y).max(410.0)).max_size(room.y - 120.0).show(ui, |ui| {
                self.details.show(ui, selected, here.tab, actions);
            });
        }
        let panel = Panel::left(id("commands")).default_size((0.22 * room.x).max(320.0));
        panel.max_size(0.4 * room.x).show(ui, |ui| {
            self.commands.show(ui, document, trace_summary, here.record_ref.item, actions);
        });
        match &selected {
            Ok(selected) if has_records => {
                let panel = Panel::right(id("view")).default_size(0.32 * room.x);
                let panel = panel.size_range(260.0..=0.45 * room.x);
                panel.show(ui, |ui| view_of_record(&mut self.view, ui, selected, actions));
                CentralPanel::default().show(ui, |ui| self.records.show(ui, selected, actions));
            }
            Ok(selected) => {
                CentralPanel::default()
                    .show(ui, |ui| view_of_record(&mut self.view, ui, selected, actions));
            }
            Err(reason) => {
                self.details = Details::default();
                self.view.idle();
                self.records.idle();
                explain(ui, reason);
            }
        }
    }
}
