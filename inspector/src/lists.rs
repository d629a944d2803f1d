//! The tables of commands and of one command's records. Only visible rows are laid out.

use cluster::{Command, Outcome};
use egui::{Sense, Ui};
use egui_extras::{Column, TableBuilder};

use crate::document::{Document, Row};

const ROW_HEIGHT: f32 = 18.0;

/// A table of text with one selected row. Returns the row that was clicked.
fn table_ui(
    ui: &mut Ui,
    columns: &[(&str, f32)],
    rows: usize,
    selected: Option<usize>,
    cells: impl Fn(usize) -> Vec<String>,
) -> Option<usize> {
    let mut table = TableBuilder::new(ui)
        .id_salt(columns[1].0)
        .striped(true)
        .sense(Sense::click())
        .auto_shrink(false);
    for (_, width) in columns {
        table = table.column(Column::initial(*width).clip(true).resizable(true));
    }
    let mut clicked = None;
    table
        .header(ROW_HEIGHT, |mut header| {
            columns.iter().for_each(|(name, _)| drop(header.col(|ui| drop(ui.strong(*name)))))
        })
        .body(|body| {
            body.rows(ROW_HEIGHT, rows, |mut row| {
                row.set_selected(selected == Some(row.index()));
                for text in cells(row.index()) {
                    row.col(|ui| drop(ui.label(text)));
                }
                if row.response().clicked() {
                    clicked = Some(row.index());
                }
            });
        });
    clicked
}

/// Returns the row that was clicked.
pub fn commands_ui(ui: &mut Ui, document: &Document) -> Option<usize> {
    let columns = [("Frame", 42.0), ("Command", 62.0), ("Operation", 190.0), ("Records", 100.0)];
    let cells = |row: usize| match &document.rows[row] {
        Row::Command(command) => {
            let header = &command.header;
            let note = match header.outcome {
                Outcome::InFlight => ", in flight",
                Outcome::Finished if header.carried => ", carried",
                Outcome::Finished => "",
            };
            let (operation, records) = (header.parameters.input.operation, command.records);
            vec![
                header.frame.to_string(),
                header.index.to_string(),
                operation.to_string(),
                format!("{records}{note}"),
            ]
        }
        Row::Gap(gap) => {
            let operation = gap.input.map_or(String::new(), |input| input.operation.to_string());
            vec![
                gap.frame.to_string(),
                gap.command.to_string(),
                operation,
                "not captured".to_owned(),
            ]
        }
    };
    table_ui(
        ui,
        &columns,
        document.rows.len(),
        document.selected.as_ref().map(|selected| selected.0),
        cells,
    )
}

pub fn records_ui(ui: &mut Ui, command: &Command, selected: &mut usize) {
    let Some(first_field) =
        command.header.parameters.input.operation.record_layout().fields().next()
    else {
        return;
    };
    let columns =
        [("Record", 50.0), (first_field.name, 160.0), ("Destination", 115.0), ("Size", 60.0)];
    let cells = |position: usize| {
        vec![
            format!("#{}", command.record_index(position)),
            first_field.describe(first_field.get(command.record(position).bytes)),
            command.addresses.get(position).map_or(String::new(), ToString::to_string),
            command.sizes.get(position).map_or(String::new(), ToString::to_string),
        ]
    };
    *selected = table_ui(ui, &columns, command.len(), Some(*selected), cells).unwrap_or(*selected);
}
