//! Asks for the path of a trace. It can be typed, as remote desktops often lack a file chooser.

use std::path::{Path, PathBuf};

use egui::{Button, Context, Id, Key, Modal, TextEdit, Ui};

use crate::task::Task;

pub enum Answer {
    Chosen(PathBuf),
    Cancelled,
}

pub struct PathDialog {
    saves: bool,
    text: String,
    is_new: bool,
    chooser: Option<Task<Option<PathBuf>>>,
}

impl PathDialog {
    pub fn for_opening() -> Self {
        Self { saves: false, text: String::new(), is_new: true, chooser: None }
    }

    pub fn for_saving(suggestion: &Path) -> Self {
        Self { saves: true, text: suggestion.to_string_lossy().into(), ..Self::for_opening() }
    }

    /// Windows copies paths in quotes, and people type `~` as they do in a shell.
    fn path(&self) -> PathBuf {
        let text = self.text.trim().trim_matches('"');
        let in_home =
            text.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
        in_home.unwrap_or_else(|| text.into())
    }

    fn browse(&mut self, context: &Context) {
        let saves = self.saves;
        let path = self.path();
        self.chooser = Some(Task::start(context, move |_: &_| {
            let mut chooser = rfd::FileDialog::new().add_filter("Traces", &["clas"]);
            if let Some((folder, name)) = path.parent().zip(path.file_name()) {
                chooser = chooser.set_directory(folder).set_file_name(name.to_string_lossy());
            }
            Ok(if saves { chooser.save_file() } else { chooser.pick_file() })
        }));
    }

    /// `options` adds to the dialog.
    pub fn show(&mut self, context: &Context, options: impl FnOnce(&mut Ui)) -> Option<Answer> {
        let mut answer =
            Task::finished(&mut self.chooser).and_then(|it| it.ok()?).map(Answer::Chosen);
        let modal = Modal::new(Id::unique(("path", self.saves))).show(context, |ui| {
            let title =
                ui.heading(if self.saves { "Save as a trimmed trace" } else { "Open a trace" });
            options(ui);
            let mut is_entered = false;
            ui.horizontal(|ui| {
                let field = TextEdit::singleline(&mut self.text).desired_width(440.0);
                let field = ui.add(field.hint_text("Path of a .clas file")).labelled_by(title.id);
                if std::mem::take(&mut self.is_new) {
                    field.request_focus();
                }
                is_entered = field.lost_focus() && ui.input(|it| it.key_pressed(Key::Enter));
                if ui.add_enabled(self.chooser.is_none(), Button::new("Browse…")).clicked() {
                    self.browse(context);
                }
            });
            let path = self.path();
            let is_given = !self.text.trim().is_empty();
            let replaces = self.saves && path.exists();
            let verb = match self.saves {
                true if replaces => "Replace the file",
                true => "Save",
                false => "Open",
            };
            ui.horizontal(|ui| {
                let is_clicked = ui.add_enabled(is_given, Button::new(verb)).clicked();
                if is_clicked || is_entered && is_given && !replaces {
                    answer = Some(Answer::Chosen(path));
                }
                if ui.button("Cancel").clicked() {
                    answer = Some(Answer::Cancelled);
                }
            });
        });
        answer.or(modal.should_close().then_some(Answer::Cancelled))
    }
}
