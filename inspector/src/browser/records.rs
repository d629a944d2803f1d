//! The records of the selected command, filtered and sorted.

use std::cmp::Reverse;
use std::sync::Arc;

use cluster::counted;
use egui::{Align, Id, Layout, TextEdit, Ui};

use super::columns::Column;
use super::filter::Filter;
use crate::document::{Selected, gravest};
use crate::location::{Action, Spot};
use crate::table::{Cell, Table};
use crate::task::{Derived, Watch};
use crate::{keys, style};

#[derive(Clone, Copy, PartialEq)]
struct Order {
    column: Column,
    descends: bool,
}

#[derive(Clone, PartialEq)]
struct Query {
    item: usize,
    filter: String,
    /// With the number of findings, which grows while the trace is checked.
    only_findings: Option<usize>,
    order: Option<Order>,
}

struct Listing {
    positions: Vec<usize>,
    /// The row of each position.
    rows: Vec<Option<u32>>,
}

#[derive(Default)]
pub struct Records {
    filter: String,
    only_findings: bool,
    order: Option<Order>,
    listings: Derived<Query, Listing>,
}

impl Records {
    pub fn is_busy(&self) -> bool {
        self.listings.fraction().is_some()
    }

    /// For while there is no command to list.
    pub fn idle(&mut self) {
        self.listings = Derived::default();
    }

    fn listing(&self, item: usize) -> Option<&Listing> {
        self.listings.latest().filter(|(query, _)| query.item == item).map(|it| &**it.1)
    }

    /// The positions of the rows, unless they are simply all records.
    pub fn listed(&self, item: usize) -> Option<&[usize]> {
        self.listing(item).map(|listing| &listing.positions[..])
    }

    /// The position some rows on, in a command of `count` records.
    pub fn step(&self, spot: Spot, count: usize, rows: isize) -> usize {
        let stepped =
            |row: usize, count: usize| row.saturating_add_signed(rows).min(count.saturating_sub(1));
        let Some(Listing { positions, rows }) = self.listing(spot.item) else {
            return stepped(spot.position, count);
        };
        let row = rows
            .get(spot.position)
            .copied()
            .flatten()
            .map_or(0, |row| stepped(row as usize, positions.len()));
        positions.get(row).copied().unwrap_or(spot.position)
    }

    /// Gives what is wrong with the filter, which is then left out.
    fn update(&mut self, ui: &Ui, selected: &Selected<'_>, columns: &[Column]) -> Option<String> {
        let (item, text) = (selected.spot.item, self.filter.trim());
        let (filter, mistake) =
            match (!text.is_empty()).then(|| Filter::parse(text, columns)).transpose() {
                Ok(filter) => (filter, None),
                Err(mistake) => (None, Some(mistake)),
            };
        let findings =
            selected.survey.findings.get(&item).map_or(Arc::default(), |it| Arc::clone(&it.1));
        let only_findings = self.only_findings.then_some(findings.len());
        let order = self.order.filter(|order| columns.contains(&order.column));
        if filter.is_none() && only_findings.is_none() && order.is_none() {
            self.idle();
            return mistake;
        }
        let page = Arc::clone(selected.page);
        let work = move |watch: &Watch| {
            let makers = &page.command(item)?.makers;
            let mut positions: Vec<_> = match only_findings {
                Some(_) => findings.iter().filter_map(|found| found.position).collect(),
                None => (0..makers.len()).collect(),
            };
            positions.dedup();
            positions.retain(|&it| filter.as_ref().is_none_or(|filter| filter.holds(&makers[it])));
            watch.reached(0.5)?;
            match order {
                Some(Order { column, descends: true }) => {
                    positions.sort_by_cached_key(|&it| Reverse(column.value(&makers[it])))
                }
                Some(Order { column, .. }) => {
                    positions.sort_by_cached_key(|&it| column.value(&makers[it]))
                }
                None => {}
            }
            let mut rows = vec![None; makers.len()];
            (0..).zip(&positions).for_each(|(row, &position)| rows[position] = Some(row));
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
        let (Spot { item, position }, makers) = (selected.spot, &selected.loaded.makers);
        let operation = selected.loaded.command.header.parameters.input.operation;
        let columns = Column::all_of(operation);
        self.controls(ui, item, makers.len());
        if let Some(mistake) = self.update(ui, selected, &columns) {
            style::error(ui, &mistake);
        }
        let listing = self.listing(item);
        let (rows, selected_row) = match listing {
            Some(it) => {
                (it.positions.len(), it.rows.get(position).and_then(|row| Some((*row)? as usize)))
            }
            None if self.is_busy() => (0, None),
            None => (makers.len(), Some(position)),
        };
        let position_of = |row: usize| listing.map_or(row, |it| it.positions[row]);
        let heading = |column: &Column| match self.order.filter(|order| order.column == *column) {
            Some(order) => format!("{} {}", column.name(), if order.descends { '⏷' } else { '⏶' }),
            None => column.name().to_owned(),
        };
        let table =
            Table::new(Id::unique(("records", operation)), columns.iter().map(heading), rows);
        let pointer = table.selected(&selected_row).sortable().show(ui, actions, |row| {
            let (maker, findings) =
                (&makers[position_of(row)], selected.findings(Some(position_of(row))));
            let cell = |&column: &Column| {
                let concerned = findings.iter().filter(|it| {
                    column == Column::Record || it.finding.concerns(column.full_name())
                });
                Cell::code(column.text(maker)).marked(gravest(concerned))
            };
            columns.iter().map(cell).collect()
        });
        actions.extend(
            pointer.clicked.map(|row| Action::Select(Spot { item, position: position_of(row) })),
        );
        if let Some(column) = pointer.clicked_heading.map(|it| columns[it]) {
            self.order = match self.order.filter(|order| order.column == column) {
                None => Some(Order { column, descends: false }),
                Some(order) => (!order.descends).then_some(Order { column, descends: true }),
            };
        }
    }
}
