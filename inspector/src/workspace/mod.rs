//! An open trace with all the state of looking at it, and the arrangement of its panes.

mod errands;
mod moving;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use egui::{CentralPanel, Context, Panel, Ui};

use self::errands::{Done, Saving};
use crate::browser::{Commands, Records};
use crate::details::Details;
use crate::document::{Document, Page, Selected, Survey};
use crate::location::{Action, Screen, Spot, Trail};
use crate::overview::Overview;
use crate::style;
use crate::task::{Derived, Failure, Task};
use crate::view::View;

pub struct Workspace {
    pub document: Arc<Document>,
    pub trail: Trail,
    /// What is typed in the toolbar.
    pub address: String,
    /// The outcome of the last thing that was asked for.
    pub notice: Option<Result<String, Failure>>,
    survey: Arc<Mutex<Survey>>,
    surveying: Option<Task<()>>,
    pages: Derived<usize, Page>,
    /// It lags behind the trail while a frame is read.
    shown: Option<Result<(Arc<Page>, Spot), Failure>>,
    /// While playing, when the last step was.
    last_step: Option<f64>,
    errand: Option<(&'static str, Task<Done>)>,
    saving: Option<Saving>,
    overview: Overview,
    commands: Commands,
    records: Records,
    details: Details,
    view: View,
}

fn lock(survey: &Mutex<Survey>) -> MutexGuard<'_, Survey> {
    survey.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Workspace {
    pub fn new(context: &Context, document: Document) -> Self {
        let (document, survey) = (Arc::new(document), Arc::<Mutex<Survey>>::default());
        let mut trail = Trail::default();
        trail.here = document.start();
        let own = (Arc::clone(&document), Arc::clone(&survey));
        let work = move |watch: &_| Survey::take(&own.0, watch, || lock(&own.1));
        Self {
            document,
            trail,
            address: String::new(),
            notice: None,
            survey,
            surveying: Some(Task::start(context, work)),
            pages: Derived::default(),
            shown: None,
            last_step: None,
            errand: None,
            saving: None,
            overview: Overview::default(),
            commands: Commands::default(),
            records: Records::default(),
            details: Details::default(),
            view: View::default(),
        }
    }

    pub fn survey(&self) -> MutexGuard<'_, Survey> {
        lock(&self.survey)
    }

    pub fn is_playing(&self) -> bool {
        self.last_step.is_some()
    }

    pub fn progress(&self) -> Option<(&'static str, f32)> {
        let errand = self.errand.as_ref().map(|(doing, task)| (*doing, task.fraction()));
        let page = self.pages.fraction().filter(|_| !self.is_playing()).map(|it| ("Reading", it));
        errand.or(page).or(self.surveying.as_ref().map(|task| ("Checking", task.fraction())))
    }

    fn is_loading(&self) -> bool {
        let here = self.trail.here;
        self.pages.fraction().is_some()
            || here.screen != Screen::Overview && self.view.is_busy()
            || here.screen == Screen::Records && self.records.is_busy()
    }

    pub fn is_busy(&self) -> bool {
        let here = self.trail.here;
        self.progress().is_some()
            || self.is_loading()
            || here.screen == Screen::Records && self.details.is_busy(here.tab)
    }

    fn follow_tasks(&mut self, context: &Context) {
        match Task::finished(&mut self.surveying) {
            Some(Ok(())) => self.go_to_the_culprit(),
            Some(Err(failure)) => self.notice = Some(Err(failure)),
            None => {}
        }
        self.follow_errand(context);
        let spot = self.trail.here.spot;
        let Some(frame) = self.document.frame_of(spot.item) else { return };
        let work = || {
            let document = Arc::clone(&self.document);
            move |watch: &_| Page::read(&document, frame, watch)
        };
        if let Some(page) = self.pages.get(context, frame, work) {
            self.shown = Some(page.map(|page| (page, spot)));
        }
    }

    pub fn show(&mut self, ui: &mut Ui, actions: &mut Vec<Action>) {
        self.follow_tasks(ui.ctx());
        self.banners(ui);
        let (survey, here) = (Arc::clone(&self.survey), self.trail.here);
        if here.screen == Screen::Overview {
            CentralPanel::default().show(ui, |ui| {
                let is_whole = self.surveying.is_none();
                self.overview.show(
                    ui,
                    &self.document,
                    (&lock(&survey), is_whole),
                    here.spot,
                    actions,
                );
            });
        } else {
            self.browser(ui, &lock(&survey), actions);
        }
        self.saving_dialog(ui.ctx());
        self.play(ui.ctx());
        for &action in actions.iter() {
            self.act(ui.ctx(), action);
            ui.ctx().request_repaint();
        }
    }

    fn banners(&mut self, ui: &mut Ui) {
        let mut warnings = self.document.warnings.clone();
        warnings.extend(self.survey().warnings().filter(|it| !self.document.warnings.contains(it)));
        if !warnings.is_empty() {
            Panel::top("warnings").show(ui, |ui| {
                let text =
                    egui::RichText::new(format!("{} {}", style::MARK, warnings.join("  ·  ")));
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
                self.notice.take_if(|_| ui.small_button("Dismiss").clicked());
            });
        });
    }

    fn browser(&mut self, ui: &mut Ui, survey: &Survey, actions: &mut Vec<Action>) {
        let (here, room, document) = (self.trail.here, ui.available_size(), &self.document);
        let selected = match &self.shown {
            Some(Ok((page, spot))) => Selected::new(document, page, survey, *spot),
            Some(Err(failure)) => Err(failure.clone()),
            None if document.frames.is_empty() => Err("This trace has no commands.".to_owned()),
            None => Err("Reading…".to_owned()),
        };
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
            self.commands.show(ui, document, survey, here.spot.item, actions);
        });
        match &selected {
            Ok(selected) if has_records => {
                let panel = Panel::right(id("view")).default_size(0.32 * room.x);
                let panel = panel.size_range(260.0..=0.45 * room.x);
                panel.show(ui, |ui| self.view.show(ui, selected, actions));
                CentralPanel::default().show(ui, |ui| self.records.show(ui, selected, actions));
            }
            Ok(selected) => {
                CentralPanel::default().show(ui, |ui| self.view.show(ui, selected, actions));
            }
            Err(reason) => {
                self.details = Details::default();
                self.view.idle();
                self.records.idle();
                CentralPanel::default()
                    .show(ui, |ui| ui.centered_and_justified(|ui| ui.label(reason)));
            }
        }
    }
}
