//! The tab with the data that a record points at.

use std::sync::Arc;

use cluster::Source;
use cluster::model::Maker;
use egui::{Id, Ui};

use super::sheets::{self, Sheets};
use crate::document::Selected;
use crate::location::{Action, Spot, Tab};
use crate::style;
use crate::table::Table;
use crate::task::Derived;

#[derive(Default)]
pub struct Data {
    sheets: Derived<(usize, Spot), Sheets>,
}

impl Data {
    pub fn is_busy(&self) -> bool {
        self.sheets.fraction().is_some()
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        selected: &Selected<'_>,
        maker: &Arc<Maker>,
        chosen: Option<Source>,
        actions: &mut Vec<Action>,
    ) {
        let (page, maker) = (Arc::clone(selected.page), Arc::clone(maker));
        let work = move |_: &_| Ok(sheets::of(&page, &maker));
        if let Some(Err(failure)) =
            self.sheets.get(ui.ctx(), (selected.page.frame, selected.spot), || work)
        {
            return style::error(ui, &failure);
        }
        let Some((_, sheets)) = self.sheets.latest() else { return };
        sheets.problems.iter().for_each(|problem| style::error(ui, problem));
        let Some(shown) = sheets.all.iter().find(|it| it.source == chosen).or(sheets.all.first())
        else {
            ui.label("There is no data behind this record.");
            return;
        };
        ui.horizontal_wrapped(|ui| {
            for sheet in &sheets.all {
                let text = if sheet.source.is_some() {
                    format!("{} ({})", sheet.title, sheet.rows)
                } else {
                    sheet.title.to_owned()
                };
                let is_clicked = ui.selectable_label(sheet.title == shown.title, text).clicked();
                actions.extend(is_clicked.then_some(Action::Tab(Tab::Data(sheet.source))));
            }
        });
        let id = Id::unique(("data", shown.title, shown.headings));
        Table::new(id, shown.headings, shown.rows).show(ui, actions, &shown.cells);
    }
}
