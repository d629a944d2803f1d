//! Carries out actions, most of which move the user somewhere.

use std::time::Duration;

use cluster::check::Severity;
use egui::Context;

use super::Workspace;
use crate::location::{Action, Location, Screen, Spot};

/// Seconds between frames while playing, unless reading them takes longer.
const STEP: f64 = 1.0 / 30.0;

impl Workspace {
    pub(super) fn act(&mut self, context: &Context, action: Action) {
        let here = self.trail.here;
        let screen = if here.screen == Screen::Overview { Screen::Records } else { here.screen };
        match action {
            Action::Screen(screen) => self.trail.go(Location { screen, ..here }),
            Action::Tab(tab) => self.trail.go(Location { screen: Screen::Records, tab, ..here }),
            Action::Select(spot) => self.trail.go(Location { screen, spot, ..here }),
            Action::Show(spot, tab) => {
                self.trail.go(Location { screen: Screen::Records, spot, tab })
            }
            Action::Back => self.trail.back(),
            Action::Forward => self.trail.forward(),
            // Steps leave no trail, or going back would retrace each of them.
            Action::StepRecords(rows) => {
                let stepped =
                    self.records.step(here.spot, self.document.record_count(here.spot.item), rows);
                self.trail.here.spot.position = stepped;
            }
            Action::StepCommands(rows) => {
                let item = self.commands.step(&self.document, here.spot.item, rows);
                self.trail.here.spot = item.map_or(here.spot, Spot::first_of);
            }
            Action::StepFrames(frames) => {
                self.trail.here.spot = self.document.counterpart(here.spot, frames);
            }
            Action::NextFinding => {
                let next = self.survey().finding_after(here.spot, here.screen == Screen::Overview);
                next.into_iter().for_each(|action| self.act(context, action));
            }
            Action::Play => {
                self.last_step = if self.is_playing() { None } else { Some(0.0) };
                self.trail.go(Location { screen, ..here });
            }
            Action::FrameSelection => self.view.frame_selection(),
            Action::Find(address) => self.find(context, address),
            Action::CopyRecord => self.copy_record(context),
            Action::Save => self.ask_what_to_save(),
            Action::Open => {}
        }
    }

    /// Selects the first record with an error in the command in flight, unless the user has moved on.
    pub(super) fn go_to_the_culprit(&mut self) {
        let here = self.trail.here;
        if here.screen == Screen::Records && here == self.document.start() {
            let culprit = self.survey().findings.get(&here.spot.item).and_then(|(_, all)| {
                all.iter()
                    .filter(|it| it.finding.severity == Severity::Error)
                    .find_map(|it| it.position)
            });
            self.trail.here.spot.position = culprit.unwrap_or(0);
        }
    }

    pub(super) fn play(&mut self, context: &Context) {
        let Some(last_step) = self.last_step else { return };
        let (now, spot) = (context.input(|input| input.time), self.trail.here.spot);
        if now - last_step >= STEP && !self.is_loading() {
            let is_last =
                self.document.frame_of(spot.item) == self.document.frames.len().checked_sub(1);
            self.trail.here.spot =
                self.document.counterpart(spot, if is_last { isize::MIN } else { 1 });
            self.last_step = Some(now);
            context.request_repaint();
        }
        context.request_repaint_after(Duration::from_secs_f64(STEP / 2.0));
    }
}
