//! The objects that are alive at the end of a frame, as a tree or a list, with their figures.

mod columns;
mod histogram;
mod listing;

use std::sync::Arc;

use cluster::model::LinkedRecord;
use cluster::stats::Stats;
use cluster::{ObjectId, counted};
use egui::{Align, Id, Layout, ScrollArea, TextEdit, Ui};

use self::columns::ObjectColumn;
use self::listing::{Listing, Query};
use crate::content::filter::{Filter, Operand};
use crate::content::order::Order;
use crate::navigation::Action;
use crate::task::BackgroundValue;
use crate::widgets::cell::Cell;
use crate::widgets::table::Table;
use crate::widgets::{keys, style};

#[derive(Default)]
pub struct ObjectsScreen {
    query: Query,
    /// By the place of the frame.
    listings: BackgroundValue<(usize, Query), Listing>,
    /// Selecting an object here does not go to its record, which may be in an earlier frame.
    selected: Option<Arc<LinkedRecord>>,
    /// The row that was chosen. In the tree, an object may have several.
    row: usize,
}

impl ObjectsScreen {
    pub fn is_busy(&self) -> bool {
        self.listings.fraction().is_some()
    }

    pub fn selected(&self) -> Option<&Arc<LinkedRecord>> {
        self.selected.as_ref()
    }

    /// Selects an object, and if the tree has it folded away, changes to the list of its kind.
    pub fn select(&mut self, id: ObjectId) {
        let Some((_, listing)) = self.listings.latest() else { return };
        let Some(object) = listing.stats.objects.iter().find(|it| it.id == id) else { return };
        self.selected = Some(Arc::clone(&object.record));
        if listing.row_of(id).is_none() && self.query.kind != Some(object.kind) {
            self.query = Query { kind: Some(object.kind), ..Query::default() };
        }
    }

    pub fn step(&mut self, rows: isize) {
        let Some((_, listing)) = self.listings.latest() else { return };
        let Some(last) = listing.rows.len().checked_sub(1) else { return };
        self.row =
            self.selected_row(listing).map_or(0, |it| it.saturating_add_signed(rows).min(last));
        self.selected = Some(Arc::clone(&listing.object(self.row).record));
    }

    fn selected_row(&self, listing: &Listing) -> Option<usize> {
        let id = self.selected.as_ref()?.id();
        let is_still_there = self.row < listing.rows.len() && listing.object(self.row).id == id;
        if is_still_there { Some(self.row) } else { listing.row_of(id) }
    }

    fn controls(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            for kind in [None].into_iter().chain(Stats::KINDS.map(Some)) {
                let name = kind.map_or("Tree", |kind| kind.name());
                if ui.selectable_label(self.query.kind == kind, name).clicked() {
                    self.query.kind = kind;
                    self.query.brushes.clear();
                }
            }
            ui.separator();
            let label = ui.label("Filter");
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                if let Some((_, listing)) = self.listings.latest() {
                    ui.weak(counted(listing.passing as u64, "object"));
                }
                if !self.query.brushes.is_empty() && ui.button("Clear ranges").clicked() {
                    self.query.brushes.clear();
                }
                let field =
                    TextEdit::singleline(&mut self.query.filter).id(Id::unique(keys::FILTER_FIELD));
                let field = field.hint_text("boxArea > 0.5").desired_width(f32::INFINITY);
                ui.add(field).labelled_by(label.id);
            });
        });
    }

    /// `frame` is the place of the frame whose end the stats describe.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        frame: usize,
        stats: &Arc<Stats>,
        actions: &mut Vec<Action>,
    ) {
        self.controls(ui);
        let text = self.query.filter.trim();
        let parsed =
            (!text.is_empty()).then(|| Filter::parse(text, &ObjectColumn::all(self.query.kind)));
        let filter =
            parsed.transpose().inspect_err(|mistake| style::error(ui, mistake)).ok().flatten();
        let work = || {
            let stats = Arc::clone(stats);
            let query = self.query.clone();
            move |_: &_| Ok(Listing::new(stats, &query, filter.as_ref()))
        };
        if let Some(Err(failure)) = self.listings.get(ui.ctx(), (frame, self.query.clone()), work) {
            return style::error(ui, &failure);
        }
        let Some(((_, shown), listing)) = self.listings.latest() else { return };
        let kind = shown.kind;
        let listing = Arc::clone(listing);
        self.histograms(ui, &listing);
        self.table(ui, &listing, kind, actions);
    }

    fn histograms(&mut self, ui: &mut Ui, listing: &Listing) {
        if listing.histograms.is_empty() {
            return;
        }
        let kind = self.query.counted_kind();
        ui.weak(format!(
            "The figures in which {kind} objects differ. Drag over a histogram to filter."
        ));
        ScrollArea::horizontal().id_salt("histograms").show(ui, |ui| {
            ui.horizontal(|ui| {
                for histogram in &listing.histograms {
                    let mut brush = self.query.brushes.remove(&histogram.figure);
                    ui.push_id(histogram.figure, |ui| histogram.show(ui, &mut brush));
                    self.query.brushes.extend(brush.map(|brush| (histogram.figure, brush)));
                }
            });
        });
    }

    fn table(
        &mut self,
        ui: &mut Ui,
        listing: &Listing,
        kind: Option<cluster::ObjectKind>,
        actions: &mut Vec<Action>,
    ) {
        let columns = ObjectColumn::all(kind);
        let headings = columns.iter().map(|&it| Order::heading(self.query.order, it, it.name()));
        let headings = ["Object".to_owned()].into_iter().chain(headings);
        let selected = self.selected_row(listing);
        let table = Table::new(Id::unique(("objects", kind)), headings, listing.rows.len());
        let pointer = table.selected(&selected).sortable().show(ui, actions, |row| {
            let object = listing.object(row);
            let sign = match kind.is_none() && !object.parts.is_empty() {
                true if listing.rows[row].is_unfolded => "⏷ ",
                true => "⏵ ",
                false => "",
            };
            let indent = "     ".repeat(listing.rows[row].depth);
            let remark = if object.is_unreferenced() { ", unreferenced" } else { "" };
            let name = format!("{indent}{sign}{}{remark}", object.kind);
            [Cell::new(name)].into_iter().chain(columns.iter().map(|it| it.cell(object))).collect()
        });
        if let Some(row) = pointer.clicked {
            self.row = row;
            self.selected = Some(Arc::clone(&listing.object(row).record));
            if kind.is_none() && !self.query.unfolded.remove(&listing.path(row)) {
                self.query.unfolded.insert(listing.path(row));
            }
        }
        if let Some(&column) =
            pointer.clicked_heading.and_then(|it| columns.get(it.checked_sub(1)?))
        {
            self.query.order = Order::after_click(self.query.order, column);
        }
        if pointer.clicked.or(pointer.clicked_heading).is_some() {
            ui.ctx().request_repaint();
        }
    }
}
