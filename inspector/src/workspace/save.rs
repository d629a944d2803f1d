//! Saves the selection, once the user has said what and where.

use cluster::Numbers;
use egui::Context;
use traces::Selection;

use super::jobs::JobResult;
use super::save_dialog::SaveScope;
use super::state::Workspace;
use crate::document::saving;
use crate::widgets::path_dialog::Answer;

impl Workspace {
    pub(super) fn saving_dialog(&mut self, context: &Context) {
        let Some(dialog) = &mut self.saving else { return };
        let Some(answer) = dialog.show(context) else { return };
        let scope = dialog.scope;
        self.saving = None;
        let Answer::Chosen(path) = answer else { return };
        match self.selection(scope) {
            Some(selection) => self.start_job(context, "Saving", move |document, monitor| {
                saving::save(document, selection, &path, monitor).map(JobResult::Saved)
            }),
            None => self.notice = Some(Err("Nothing is selected, so nothing was saved.".into())),
        }
    }

    fn selection(&self, scope: SaveScope) -> Option<Selection> {
        let (loaded_frame, record_ref) = self.shown.as_ref()?.as_ref().ok()?;
        if scope == SaveScope::Frame {
            let frame = self.document.frames[loaded_frame.frame].number;
            return Some(Selection {
                frames: Some(Numbers::from_iter([frame])),
                ..Default::default()
            });
        }
        let command = &loaded_frame.command(record_ref.item).ok()?.command;
        let positions = match scope {
            SaveScope::Record => Some(vec![record_ref.position]),
            SaveScope::Listed => self.records.listed(record_ref.item).map(<[_]>::to_vec),
            SaveScope::Frame | SaveScope::Command => None,
        };
        let records =
            positions.map(|all| all.into_iter().map(|it| command.record_index(it)).collect());
        let commands = Some(Numbers::from_iter([command.header.index]));
        Some(Selection { frames: None, commands, records })
    }
}
