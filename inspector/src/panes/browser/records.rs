//! The records of the selected command, filtered and sorted.

use std::cmp::Reverse;
use std::sync::Arc;

use cluster::counted;
use egui::{Align, Id, Layout, TextEdit, Ui};

use crate::content::columns::Column;
use crate::content::filter::{Filter, Operand};
use crate::content::order::Order;
use crate::document::findings::worst_severity;
use crate::document::selected::Selected;
use crate::navigation::{Action, RecordRef};
use crate::operations;
use crate::task::{BackgroundValue, TaskMonitor};
use crate::widgets::cell::Cell;
use crate::widgets::table::Table;
use crate::widgets::{keys, style};

#[derive(Clone, PartialEq)]
struct Query {
    item: usize,
    filter: String,
    /// With the number of findings, which grows while the trace is checked.
    only_findings: Option<usize>,
    order: Option<Order<Column>>,
}

struct Listing {
    positions: Vec<usize>,
    /// The row of each position.
    rows: Vec<Option<u32>>,
}

#[derive(Default)]
pub struct RecordList {
    filter: String,
    only_findings: bool,
    order: Option<Order<Column>>,
    listings: BackgroundValue<Query, Listing>,
}

impl RecordList {
    pub fn is_busy(&self) -> bool {
        self.listings.fraction().is_some()
    }

    /// For while there is no command to list.
    pub fn idle(&mut self) {
        self.listings = BackgroundValue::default();
    }

    fn listing(&self, item: usize) -> Option<&Listing> {
        self.listings.latest().filter(|(query, _)| query.item == item).map(|it| &**it.1)
    }

    /// The positions of the rows, unless they are simply all records.
    pub fn listed(&self, item: usize) -> Option<&[usize]> {
        self.listing(item).map(|listing| &listing.positions[..])
    }

    /// The position some rows on, in a command of `count` records.
    pub fn step(&self, record_ref: RecordRef, count: usize, rows: isize) -> usize {
        let stepped =
            |row: usize, count: usize| row.saturating_add_signed(rows).min(count.saturating_sub(1));
        let Some(Listing { positions, rows }) = self.listing(record_ref.item) else {
            return stepped(record_ref.position, count);
        };
        let row = rows
            .get(record_ref.position)
            .copied()
            .flatten()
            .map_or(0, |row| stepped(row as usize, positions.len()));
        positions.get(row).copied().unwrap_or(record_ref.position)
    }

    /// Returns what is wrong with the filter, which is then left out.
    fn update(&mut self, ui: &Ui, selected: &Selected<'_>, columns: &[Column]) -> Option<String> {
        let item = selected.record_ref.item;
        let text = self.filter.trim();
        let operands =
            operations::filter_columns(selected.loaded.command.header.parameters.input.operation);
        let (filter, mistake) =
            match (!text.is_empty()).then(|| Filter::parse(text, &operands)).transpose() {
                Ok(filter) => (filter, None),
                Err(mistake) => (None, Some(mistake)),
            };
        let findings = selected
            .trace_summary
            .findings
            .get(&item)
            .map_or(Arc::default(), |it| Arc::clone(&it.all));
        let only_findings = self.only_findings.then_some(findings.len());
        let order = self.order.filter(|order| columns.contains(&order.column));
        if filter.is_none() && only_findings.is_none() && order.is_none() {
            self.idle();
            return mistake;
        }
        let loaded_frame = Arc::clone(selected.loaded_frame);
        let work = move |monitor: &TaskMonitor| {
            let records = &loaded_frame.command(item)?.records;
            let mut positions: Vec<_> = match only_findings {
                Some(_) => findings.iter().filter_map(|found| found.position).collect(),
                None => (0..records.len()).collect(),
            };
            positions.dedup();
            if let Some(filter) = filter {
                positions.retain(|&it| filter.holds(&|column: Column| column.number(&records[it])));
            }
            monitor.report_progress(0.5)?;
            match order {
                Some(Order { column, descends: true }) => {
                    positions.sort_by_cached_key(|&it| Reverse(column.value(&records[it])))
                }
                Some(Order { column, .. }) => {
                    positions.sort_by_cached_key(|&it| column.value(&records[it]))
                }
                None => {}
            }
            let mut rows = vec![None; records.len()];
            for (row, &position) in (0..).zip(&positions) {
                rows[position] = Some(row);
            }
            Ok(Listing { positions, rows })
        };
        let query = Query { item, filter: text.to_owned(), only_findings, order };
        mistake.or(self.listings.get(ui.ctx(), query, || work).and_then(Result::err))
    }

    fn controls(&mut self, ui: &mut Ui, item: usize, count: usize) {
        ui.horizontal(|ui| {
            let label = ui.label("Filter");
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let all = counted(count as u64, "record");
                ui.weak(
                    self.listed(item).map_or(all.clone(), |it| format!("{} of {all}", it.len())),
                );
                ui.checkbox(&mut self.only_findings, "With findings");
                let field =
                    TextEdit::singleline(&mut self.filter).id(Id::unique(keys::FILTER_FIELD));
                let field = field
                    .hint_text("triangleCount > 64 && clusterID == 7")
                    .desired_width(f32::INFINITY);
                ui.add(field).labelled_by(label.id);
            });
        });
    }

    pub fn show(&mut self, ui: &mut Ui, selected: &Selected<'_>, actions: &mut Vec<Action>) {
        let RecordRef { item, position } = selected.record_ref;
        let records = &selected.loaded.records;
        let operation = selected.loaded.command.header.parameters.input.operation;
        let columns = operations::columns(operation);
        self.controls(ui, item, records.len());
        if let Some(mistake) = self.update(ui, selected, &columns) {
            style::error(ui, &mistake);
        }
        let listing = self.listing(item);
        let (rows, selected_row) = match listing {
            Some(it) => {
                (it.positions.len(), it.rows.get(position).and_then(|row| Some((*row)? as usize)))
            }
            None if self.is_busy() => (0, None),
            None => (records.len(), Some(position)),
        };
        let position_of = |row: usize| listing.map_or(row, |it| it.positions[row]);
        let heading = |&column: &Column| Order::heading(self.order, column, column.name());
        let table =
            Table::new(Id::unique(("records", operation)), columns.iter().map(heading), rows);
        let pointer = table.selected(&selected_row).sortable().show(ui, actions, |row| {
            let linked = &records[position_of(row)];
            let findings = selected.findings(Some(position_of(row)));
            let cell = |&column: &Column| {
                let concerned = findings.iter().filter(|it| {
                    column == Column::Record || it.finding.concerns(column.full_name())
                });
                Cell::code(column.text(linked)).marked(worst_severity(concerned))
            };
            columns.iter().map(cell).collect()
        });
        if let Some(row) = pointer.clicked {
            actions.push(Action::Select(RecordRef { item, position: position_of(row) }));
        }
        if let Some(column) = pointer.clicked_heading.map(|it| columns[it]) {
            self.order = Order::after_click(self.order, column);
        }
    }
}

#[cfg(test)]
mod tests {
    use cluster::Operation;
    use cluster::model::LinkedRecord;

    use super::*;

    /// The IDs, out of 10 to 15, that pass.
    fn passing(text: &str) -> Result<Vec<usize>, String> {
        let filter = Filter::parse(text, &operations::filter_columns(Operation::BuildCluster))?;
        let command = Arc::new(fixtures::builds(0, 10..16));
        let holds = |id: &usize| {
            let linked = LinkedRecord::new(&Default::default(), &command, id - 10);
            filter.holds(&|column: Column| column.number(&linked))
        };
        Ok((10..16).filter(holds).collect())
    }

    #[test]
    fn operators_bind_as_people_expect() {
        for (text, expected) in [
            ("clusterID == 11 || clusterID > 12 && record < 5", &[11, 13, 14][..]),
            ("(clusterid = 0xB || CLUSTERID>12)&&!(record==3)", &[11, 14, 15]),
            ("clusterID & 4 == 0", &[10, 11]),
            ("clusterID - 2 * 6 - 1 < 0 && indexType == 8bit", &[10, 11, 12]),
            ("destination % 512 != 0 && opacityMicromapArray == null", &[10, 12, 14]),
            ("12 / record == 6 || geometryIndex + record == 0", &[10, 12]),
            ("baseGeometryIndexAndGeometryFlags.geometryFlags & OPAQUE", &[]),
        ] {
            assert_eq!(passing(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn decimals_are_numbers_and_a_bare_integer_is_an_id() {
        // The box of each is its ID wide, 1 high and flat.
        for (text, expected) in [
            ("12", &[12][..]),
            ("0xd", &[13]),
            ("boxArea > 27.5", &[14, 15]),
            ("boxArea<2.3e+1-.5", &[10, 11]),
            ("clusterID * 1e-1 < 1.05 || -record < -4.5", &[10, 15]),
            ("clusterID / 4 == 3", &[12, 13, 14, 15]),
            ("clusterID / 4 == 3.25", &[13]),
            ("clusterID == 0xe-1", &[13]),
        ] {
            assert_eq!(passing(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, message) in [
            ("triangles > 3", "These records have no field triangles. Did you mean triangleCount?"),
            ("é", "These records have no field é."),
            ("size >", "A field or a number is missing at the end."),
            ("size > ≥", "A field or a number is missing before ≥"),
            ("(size > 1", "A ) is missing."),
            ("size 1", "An operator such as == or && is missing before 1"),
            (&"(".repeat(100_000), "A filter has at most 200 words and signs."),
        ] {
            assert_eq!(passing(text).unwrap_err(), message);
        }
    }
}
