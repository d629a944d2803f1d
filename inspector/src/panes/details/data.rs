//! The tab with the data that a record points at.

use std::sync::Arc;

use cluster::Source;
use cluster::model::LinkedRecord;
use egui::{Id, Ui};

use crate::content::data_tables::DataTables;
use crate::document::selected::Selected;
use crate::navigation::{Action, Highlight, RecordRef, Tab};
use crate::operations;
use crate::task::BackgroundValue;
use crate::widgets::style;
use crate::widgets::table::Table;

#[derive(Default)]
pub struct DataTab {
    tables: BackgroundValue<(usize, RecordRef), DataTables>,
}

impl DataTab {
    pub fn is_busy(&self) -> bool {
        self.tables.fraction().is_some()
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        selected: &Selected<'_>,
        linked: &Arc<LinkedRecord>,
        chosen: Option<Source>,
        actions: &mut Vec<Action>,
    ) {
        let object = linked.id();
        let loaded_frame = Arc::clone(selected.loaded_frame);
        let linked = Arc::clone(linked);
        let work = move |_: &_| {
            let mut tables = DataTables::new(&linked);
            let add_tables = operations::presentation(linked.record().input.operation).tables;
            add_tables(&mut tables, &loaded_frame, &linked);
            Ok(tables)
        };
        if let Some(Err(failure)) =
            self.tables.get(ui.ctx(), (selected.loaded_frame.frame, selected.record_ref), || work)
        {
            return style::error(ui, &failure);
        }
        let Some((_, tables)) = self.tables.latest() else { return };
        for problem in &tables.problems {
            style::error(ui, problem);
        }
        let Some(shown) = tables.all.iter().find(|it| it.source == chosen).or(tables.all.first())
        else {
            ui.label("There is no data behind this record.");
            return;
        };
        ui.horizontal_wrapped(|ui| {
            for table in &tables.all {
                let text = if table.source.is_some() {
                    format!("{} ({})", table.title, table.rows)
                } else {
                    table.title.to_owned()
                };
                let is_clicked = ui.selectable_label(table.title == shown.title, text).clicked();
                if is_clicked {
                    actions.push(Action::Tab(Tab::Data(table.source)));
                }
            }
        });
        let id = Id::unique(("data", shown.title, shown.headings));
        let highlight = selected.highlight.filter(|it| it.object == object);
        let mut elements = highlight.into_iter().flat_map(Highlight::elements);
        let row = elements.find_map(|element| shown.elements.binary_search(&element).ok());
        let table = Table::new(id, shown.headings, shown.rows).selected(&row);
        let clicked = table.show(ui, actions, &shown.cells).clicked;
        if let Some(&element) = clicked.and_then(|row| shown.elements.get(row)) {
            actions.push(Action::Highlight(Highlight::of(object, element)));
        }
    }
}
