//! Things that are asked for once and take a while: finding an address, copying and saving.

use std::sync::Arc;

use cluster::{Address, Numbers};
use egui::Context;
use traces::Selection;

use super::Workspace;
use crate::document;
use crate::location::Action;
use crate::path_dialog::{Answer, PathDialog};
use crate::task::{Failure, Task, Watch};

pub enum Done {
    Found(Option<Action>, String),
    Copied(String),
    Saved(String),
}

#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Frame,
    Command,
    Listed,
    Record,
}

pub struct Saving(PathDialog, Extent);

impl Workspace {
    fn run(
        &mut self,
        context: &Context,
        doing: &'static str,
        work: impl FnOnce(&document::Document, &Watch) -> Result<Done, Failure> + Send + 'static,
    ) {
        if let Some((other, _)) = &self.errand {
            self.notice = Some(Err(format!("{other} has not finished yet.")));
            return;
        }
        let document = Arc::clone(&self.document);
        self.errand = Some((doing, Task::start(context, move |watch: &_| work(&document, watch))));
    }

    pub(super) fn follow_errand(&mut self, context: &Context) {
        let Some((doing, task)) = self.errand.take() else { return };
        let mut task = Some(task);
        let Some(done) = Task::finished(&mut task) else {
            self.errand = task.map(|task| (doing, task));
            return;
        };
        self.notice = Some(done.map(|done| match done {
            Done::Found(action, message) => {
                action.into_iter().for_each(|action| self.act(context, action));
                message
            }
            Done::Copied(text) => {
                context.copy_text(text);
                "Copied, as `clastrace dump --json` prints it.".to_owned()
            }
            Done::Saved(message) => message,
        }));
    }

    pub(super) fn find(&mut self, context: &Context, address: Address) {
        let Some(Ok((page, spot))) = self.shown.clone() else { return };
        self.run(context, "Searching", move |document, watch| {
            let (action, message) = document::find(document, (&page, spot), address, watch)?;
            Ok(Done::Found(action, message))
        });
    }

    pub(super) fn copy_record(&mut self, context: &Context) {
        let here = self.trail.here;
        self.run(context, "Copying", move |document, _| document.json(here).map(Done::Copied));
    }

    pub(super) fn ask_what_to_save(&mut self) {
        let suggestion = self.document.path.with_extension("trimmed.clas");
        self.saving = Some(Saving(PathDialog::for_saving(&suggestion), Extent::Command));
    }

    pub(super) fn saving_dialog(&mut self, context: &Context) {
        let Some(Saving(dialog, extent)) = &mut self.saving else { return };
        let answer = dialog.show(context, |ui| {
            ui.horizontal(|ui| {
                ui.radio_value(extent, Extent::Frame, "This frame");
                ui.radio_value(extent, Extent::Command, "This command");
                ui.radio_value(extent, Extent::Listed, "The listed records");
                ui.radio_value(extent, Extent::Record, "This record");
            });
            ui.weak("All that they depend on is kept too.");
        });
        let (Some(answer), extent) = (answer, *extent) else { return };
        self.saving = None;
        let Answer::Chosen(path) = answer else { return };
        match self.selection(extent) {
            Some(selection) => self.run(context, "Saving", move |document, watch| {
                document::save(document, selection, &path, watch).map(Done::Saved)
            }),
            None => self.notice = Some(Err("Nothing is selected, so nothing was saved.".into())),
        }
    }

    fn selection(&self, extent: Extent) -> Option<Selection> {
        let (page, spot) = self.shown.as_ref()?.as_ref().ok()?;
        if extent == Extent::Frame {
            let frame = self.document.frames[page.frame].number;
            return Some(Selection {
                frames: Some(Numbers::from_iter([frame])),
                ..Default::default()
            });
        }
        let command = &page.command(spot.item).ok()?.command;
        let positions = match extent {
            Extent::Record => Some(vec![spot.position]),
            Extent::Listed => self.records.listed(spot.item).map(<[_]>::to_vec),
            _ => None,
        };
        let records =
            positions.map(|all| all.into_iter().map(|it| command.record_index(it)).collect());
        let commands = Some(Numbers::from_iter([command.header.index]));
        Some(Selection { frames: None, commands, records })
    }
}
