//! The window's state and layout.

use std::path::PathBuf;
use std::thread::JoinHandle;

use egui::{CentralPanel, Panel, ScrollArea, Ui};

use crate::document::Document;
use crate::{fields, lists};

enum State {
    Empty,
    Loading(JoinHandle<Result<Document, String>>),
    Failed(String),
    Open(Box<Document>),
}

pub struct Inspector {
    state: State,
}

impl Inspector {
    pub fn new(trace: Option<PathBuf>) -> Self {
        Self { state: trace.map_or(State::Empty, load) }
    }

    pub fn is_loading(&self) -> bool {
        matches!(self.state, State::Loading(_))
    }

    pub fn show(&mut self, ui: &mut Ui) {
        if let Some(path) =
            ui.input(|input| Some(input.raw.dropped_files.first()?.path().to_owned()))
        {
            self.state = load(path);
        }
        self.state = match std::mem::replace(&mut self.state, State::Empty) {
            State::Loading(thread) if thread.is_finished() => match thread.join() {
                Ok(Ok(document)) => State::Open(Box::new(document)),
                Ok(Err(message)) => State::Failed(message),
                Err(_) => State::Failed("Reading the trace failed unexpectedly.".to_owned()),
            },
            other => other,
        };
        // Labels that can be selected would swallow the clicks on table rows.
        ui.style_mut().interaction.selectable_labels = false;
        match &mut self.state {
            State::Open(document) => document_ui(ui, document),
            State::Loading(_) => centred(ui, |ui| drop(ui.spinner())),
            State::Failed(message) => {
                centred(ui, |ui| drop(ui.colored_label(ui.visuals().error_fg_color, &*message)))
            }
            State::Empty => centred(ui, |ui| {
                drop(ui.label("Drop a .clas file here, or run `clastrace demo` to make one."))
            }),
        }
    }
}

fn load(path: PathBuf) -> State {
    State::Loading(std::thread::spawn(move || Document::open(&path)))
}

fn centred(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    CentralPanel::default().show(ui, |ui| ui.centered_and_justified(contents));
}

fn document_ui(ui: &mut Ui, document: &mut Document) {
    Panel::top("title").show(ui, |ui| {
        ui.strong(&document.title);
        for warning in &document.warnings {
            ui.colored_label(ui.visuals().warn_fg_color, warning);
        }
    });
    Panel::left("lists").default_size(450.0).show(ui, |ui| {
        let half = ui.available_height() / 2.0;
        Panel::top("commands").resizable(true).default_size(half).show(ui, |ui| {
            if let Some(row) = lists::commands_ui(ui, document) {
                document.select(row);
            }
        });
        CentralPanel::default().show(ui, |ui| {
            if let Some((_, Ok(command))) = &document.selected {
                lists::records_ui(ui, command, &mut document.selected_record);
            }
        });
    });
    CentralPanel::default().show(ui, |ui| match &document.selected {
        Some((_, Ok(command))) => {
            ScrollArea::both()
                .auto_shrink(false)
                .show(ui, |ui| fields::command_ui(ui, command, document.selected_record));
        }
        Some((_, Err(message))) => drop(ui.colored_label(ui.visuals().warn_fg_color, message)),
        None => drop(ui.label("This trace has no commands.")),
    });
}
