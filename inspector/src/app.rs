//! The window: which trace is open, and how another is opened.

use std::path::PathBuf;
use std::time::Duration;

use egui::{CentralPanel, Context, Panel, Ui, ViewportCommand};

use crate::document::open_trace::Document;
use crate::navigation::Action;
use crate::task::{Failure, Task};
use crate::toolbar;
use crate::widgets::path_dialog::{Answer, PathDialog};
use crate::widgets::{keys, style};
use crate::workspace::state::Workspace;

/// The whole user interface. It draws into any [`egui::Ui`], with or without a window.
#[derive(Default)]
pub struct Inspector {
    is_styled: bool,
    path_to_open: Option<PathBuf>,
    opening: Option<Task<Document>>,
    /// Why the last trace did not open. The one before it stays.
    failure: Option<Failure>,
    dialog: Option<PathDialog>,
    workspace: Option<Workspace>,
}

impl Inspector {
    /// The trace, if one is given, is opened in the background by the first [`show`](Self::show).
    pub fn new(trace: Option<PathBuf>) -> Self {
        Self { path_to_open: trace, ..Self::default() }
    }

    /// Whether something is still being read or worked out.
    pub fn is_busy(&self) -> bool {
        self.path_to_open.is_some()
            || self.opening.is_some()
            || self.workspace.as_ref().is_some_and(Workspace::is_busy)
    }

    /// Draws one frame of the interface, and carries out what the user asked for in it.
    pub fn show(&mut self, ui: &mut Ui) {
        if !std::mem::replace(&mut self.is_styled, true) {
            style::apply(ui.ctx());
            ui.set_style(ui.ctx().global_style());
        }
        self.poll_opening(ui.ctx());
        let screen = self.workspace.as_ref().map(|it| it.navigation.here.screen);
        let mut actions = keys::pressed(ui.ctx(), screen.unwrap_or_default());
        Panel::top("toolbar").show(ui, |ui| {
            toolbar::show(ui, self.workspace.as_mut(), &mut actions);
        });
        if self.failure.is_some() || self.opening.is_some() {
            Panel::top("opening").show(ui, |ui| ui.horizontal_wrapped(|ui| self.opening_ui(ui)));
        }
        match &mut self.workspace {
            Some(workspace) => workspace.show(ui, &mut actions),
            None => _ = CentralPanel::default().show(ui, |ui| welcome(ui, &mut actions)),
        }
        if actions.contains(&Action::Open) {
            self.dialog = Some(PathDialog::for_opening());
        }
        if let Some(answer) = self.dialog.as_mut().and_then(|it| it.show(ui.ctx(), |_| {})) {
            self.dialog = None;
            if let Answer::Chosen(path) = answer {
                self.path_to_open = Some(path);
            }
        }
        if self.is_busy() {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
        }
    }

    fn poll_opening(&mut self, context: &Context) {
        let dropped = context.input(|it| Some(it.raw.dropped_files.first()?.path().to_owned()));
        if let Some(path) = self.path_to_open.take().or(dropped) {
            self.failure = None;
            self.opening =
                Some(Task::start(context, move |monitor: &_| Document::open(path, monitor)));
        }
        match Task::finished(&mut self.opening) {
            Some(Ok(document)) => {
                let title = format!("{} - clastrace", document.name);
                context.send_viewport_cmd(ViewportCommand::Title(title));
                self.workspace = Some(Workspace::new(context, document));
            }
            Some(Err(failure)) => self.failure = Some(failure),
            None => {}
        }
    }

    fn opening_ui(&mut self, ui: &mut Ui) {
        if let Some(task) = &self.opening {
            style::progress(ui, "Opening", task.fraction());
        }
        if let Some(failure) = &self.failure {
            style::error(ui, failure);
            if ui.small_button("Dismiss").clicked() {
                self.failure = None;
            }
        }
    }
}

fn welcome(ui: &mut Ui, actions: &mut Vec<Action>) {
    ui.vertical_centered(|ui| {
        ui.add_space(ui.available_height() / 3.0);
        ui.heading("Drop a .clas file here");
        ui.add_space(8.0);
        if ui.button("Open a trace…").clicked() {
            actions.push(Action::Open);
        }
        ui.add_space(24.0);
        ui.label("To record a program's cluster builds:");
        ui.code("clastrace capture -o game.clas -- PROGRAM");
        ui.add_space(8.0);
        ui.label("For something to look at, on any machine:");
        ui.code("clastrace demo");
    });
}
