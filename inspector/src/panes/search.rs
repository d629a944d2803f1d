//! The screen that searches the whole trace.

use std::sync::Arc;

use cluster::counted;
use egui::{Id, Key, TextEdit, Ui};

use crate::document::open_trace::Document;
use crate::navigation::Action;
use crate::task::BackgroundValue;
use crate::trace_search::{Hits, search};
use crate::widgets::cell::Cell;
use crate::widgets::table::Table;
use crate::widgets::{keys, style};

const EXAMPLES: [(&str, &str); 4] = [
    ("1077", "Every record with this cluster ID"),
    (
        "0x7f3a0100",
        "The history of this address: what is put there, names it, reads it and frees it",
    ),
    ("shadow pass", "Every command with this in its labels"),
    ("longestEdge > 2.5 && triangleCount < 8", "Every record that passes this filter"),
];

#[derive(Default)]
pub struct SearchScreen {
    typed: String,
    sought: String,
    results: BackgroundValue<String, Hits>,
}

impl SearchScreen {
    pub fn is_busy(&self) -> bool {
        self.results.fraction().is_some()
    }

    pub fn seek(&mut self, text: String) {
        text.trim().clone_into(&mut self.sought);
        self.typed = text;
    }

    pub fn show(&mut self, ui: &mut Ui, document: &Arc<Document>, actions: &mut Vec<Action>) {
        ui.horizontal(|ui| {
            let label = ui.label("Search the whole trace for");
            let field = TextEdit::singleline(&mut self.typed).id(Id::unique(keys::SEARCH_FIELD));
            let field = field.hint_text("a cluster ID, an address, a label or a filter");
            let field = ui.add(field.desired_width(f32::INFINITY)).labelled_by(label.id);
            if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
                self.seek(self.typed.clone());
            }
        });
        if self.sought.is_empty() {
            self.results = BackgroundValue::default();
            return examples(ui);
        }
        let document = Arc::clone(document);
        let text = self.sought.clone();
        let work = move |monitor: &_| search(&document, &text, monitor);
        match self.results.get(ui.ctx(), self.sought.clone(), || work) {
            Some(Ok(hits)) => results(ui, &hits, actions),
            Some(Err(failure)) => style::error(ui, &failure),
            None => style::progress(ui, "Searching", self.results.fraction().unwrap_or(0.0)),
        }
    }
}

fn examples(ui: &mut Ui) {
    ui.add_space(8.0);
    egui::Grid::new("examples").spacing([14.0, 4.0]).show(ui, |ui| {
        for (text, meaning) in EXAMPLES {
            ui.code(text);
            ui.weak(meaning);
            ui.end_row();
        }
    });
}

fn results(ui: &mut Ui, Hits { listed, count }: &Hits, actions: &mut Vec<Action>) {
    let mut summary = counted(*count, "result");
    if *count > listed.len() as u64 {
        summary += &format!("; the first {} are listed", listed.len());
    }
    ui.weak(summary);
    let headings = ["Frame", "Where", "Operation", "What"];
    Table::new(Id::unique("search results"), headings, listed.len()).show(ui, actions, |row| {
        let hit = &listed[row];
        let place = match (hit.when, hit.record) {
            (Some((_, command)), Some((record, _))) => {
                format!("command {command}, record {record}")
            }
            (Some((_, command)), None) => format!("command {command}"),
            (None, _) => "the start".to_owned(),
        };
        vec![
            hit.when.map(|(frame, _)| Cell::code(frame)).unwrap_or_default(),
            Cell::new(place).link(hit.link),
            hit.record.map(|(_, operation)| Cell::new(operation.title())).unwrap_or_default(),
            Cell::new(&hit.what),
        ]
    });
}
