//! Carries out actions, most of which move the user somewhere.

use std::time::Duration;

use cluster::Address;
use cluster::check::Severity;
use egui::Context;

use super::jobs::JobResult;
use super::save_dialog::SaveDialog;
use super::state::Workspace;
use crate::document::search;
use crate::navigation::{Action, Location, RecordRef, Screen};

/// Seconds between frames while playing, unless reading them takes longer.
const STEP: f64 = 1.0 / 30.0;

impl Workspace {
    pub(super) fn act(&mut self, context: &Context, action: Action) {
        let here = self.navigation.here;
        let screen = if here.screen.is_of_a_frame() { here.screen } else { Screen::Records };
        match action {
            Action::Screen(screen) => self.navigation.go(Location { screen, ..here }),
            Action::Tab(tab) => {
                self.navigation.go(Location { screen: Screen::Records, tab, ..here })
            }
            Action::Select(record_ref) => {
                self.navigation.go(Location { screen, record_ref, ..here })
            }
            Action::Show(record_ref, tab) => {
                self.navigation.go(Location { screen: Screen::Records, record_ref, tab })
            }
            Action::ShowNamed(command, record) => {
                self.start_job(context, "Searching", move |document, _| {
                    search::find_named(document, command, record).map(JobResult::Go)
                })
            }
            Action::Highlight(highlight) => self.highlight = Some(highlight),
            Action::AddressHistory(address) => {
                self.search.seek(address.to_string());
                self.navigation.go(Location { screen: Screen::Search, ..here });
            }
            Action::Back => self.navigation.back(),
            Action::Forward => self.navigation.forward(),
            // Steps are not remembered, or going back would retrace each of them.
            Action::StepRecords(rows) if here.screen == Screen::Objects => self.objects.step(rows),
            Action::StepRecords(rows) => {
                let stepped = self.records.step(
                    here.record_ref,
                    self.document.record_count(here.record_ref.item),
                    rows,
                );
                self.navigation.here.record_ref.position = stepped;
            }
            Action::StepCommands(rows) => {
                let item = self.commands.step(&self.document, here.record_ref.item, rows);
                self.navigation.here.record_ref = item.map_or(here.record_ref, RecordRef::first_of);
            }
            Action::StepFrames(frames) => self.step_frames(frames),
            Action::NextFinding => {
                let next = self
                    .trace_summary()
                    .finding_after(here.record_ref, here.screen == Screen::Overview);
                if let Some(action) = next {
                    self.act(context, action);
                }
            }
            Action::Play => {
                self.last_step = if self.is_playing() { None } else { Some(0.0) };
                self.navigation.go(Location { screen, ..here });
            }
            Action::FrameSelection => self.view.frame_selection(),
            Action::Find(address) => self.find(context, address),
            Action::CopyRecord => self.copy_record(context),
            Action::Save => self.saving = Some(SaveDialog::new(&self.document.path)),
            Action::Open => {}
        }
    }

    fn find(&mut self, context: &Context, address: Address) {
        let Some(Ok((loaded_frame, record_ref))) = self.shown.clone() else { return };
        self.start_job(context, "Searching", move |document, monitor| {
            search::find(document, &loaded_frame, record_ref, address, monitor)
                .map(JobResult::Found)
        });
    }

    fn copy_record(&mut self, context: &Context) {
        let here = self.navigation.here;
        self.start_job(context, "Copying", move |document, _| {
            document.json(here).map(JobResult::Copied)
        });
    }

    /// Selects the first record with an error in the command in flight, unless the user has moved on.
    pub(super) fn select_first_error(&mut self) {
        let here = self.navigation.here;
        if here.screen == Screen::Records && here == self.document.start() {
            let first_error =
                self.trace_summary().findings.get(&here.record_ref.item).and_then(|findings| {
                    findings
                        .all
                        .iter()
                        .filter(|it| it.finding.severity == Severity::Error)
                        .find_map(|it| it.position)
                });
            self.navigation.here.record_ref.position = first_error.unwrap_or(0);
        }
    }

    pub(super) fn play(&mut self, context: &Context) {
        let Some(last_step) = self.last_step else { return };
        let now = context.input(|input| input.time);
        let record_ref = self.navigation.here.record_ref;
        if now - last_step >= STEP && !self.is_loading() {
            let is_last = self.document.frame_of(record_ref.item)
                == self.document.frames.len().checked_sub(1);
            self.step_frames(if is_last { isize::MIN } else { 1 });
            self.last_step = Some(now);
            context.request_repaint();
        }
        context.request_repaint_after(Duration::from_secs_f64(STEP / 2.0));
    }
}
