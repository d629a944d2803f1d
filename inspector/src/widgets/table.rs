//! A table of any length, with a heading that stays in view. Only visible rows are laid out.

use std::sync::Arc;

use egui::accesskit::Role;
use egui::{
    Color32, CursorIcon, Galley, Id, Pos2, Rect, Response, ScrollArea, Sense, Ui, Vec2, WidgetInfo,
    pos2, vec2,
};

use super::cell::{Cell, CellStyle};
use super::style;
use crate::navigation::Action;

pub const ROW_HEIGHT: f32 = 17.0;
const PADDING: f32 = 6.0;

pub struct Table<'a> {
    id: Id,
    headings: Vec<String>,
    rows: usize,
    selected: &'a [usize],
    follows_selection: bool,
    sorts: bool,
}

#[derive(Default)]
pub struct TableResponse {
    pub clicked_heading: Option<usize>,
    pub clicked: Option<usize>,
    pub hovered: Option<usize>,
}

/// Columns only grow, so that they stay put while scrolling.
#[derive(Clone, Default)]
struct TableState {
    widths: Vec<f32>,
    selected: Option<usize>,
}

impl<'a> Table<'a> {
    /// Tables with one `id` share their widths and their scroll position.
    pub fn new(id: Id, headings: impl IntoIterator<Item: ToString>, rows: usize) -> Self {
        let headings = headings.into_iter().map(|it| it.to_string()).collect();
        Self { id, headings, rows, selected: &[], follows_selection: false, sorts: false }
    }

    /// Scrolls to the row when it changes.
    pub fn selected(self, row: &'a Option<usize>) -> Self {
        Self { selected: row.as_slice(), follows_selection: true, ..self }
    }

    pub fn highlighted(self, rows: &'a [usize]) -> Self {
        Self { selected: rows, ..self }
    }

    pub fn sortable(self) -> Self {
        Self { sorts: true, ..self }
    }

    pub fn show(
        self,
        ui: &mut Ui,
        actions: &mut Vec<Action>,
        cells: impl Fn(usize) -> Vec<Cell>,
    ) -> TableResponse {
        let mut state: TableState = ui.data(|data| data.get_temp(self.id)).unwrap_or_default();
        state.widths.resize(self.headings.len(), 0.0);
        let area = ScrollArea::both().id_salt(self.id).auto_shrink(false).animated(false);
        let shown = area.show_viewport(ui, |ui, viewport| {
            let origin = ui.max_rect().min;
            let first = ((viewport.top().max(0.0) / ROW_HEIGHT) as usize).min(self.rows);
            let last = (first + (viewport.height() / ROW_HEIGHT) as usize + 1).min(self.rows);
            let headings = self.headings.iter().map(|it| Cell::new(it).style(CellStyle::Strong));
            let headings = self.lay_out(ui, None, headings.collect(), &mut state);
            let rows: Vec<_> = (first..last)
                .map(|row| self.lay_out(ui, Some(row), cells(row), &mut state))
                .collect();
            let width = state.widths.iter().sum::<f32>();
            ui.set_min_size(vec2(width, (self.rows + 1) as f32 * ROW_HEIGHT));

            // Far down a long table, only distances from the top of the view are exact.
            let top = pos2(origin.x, origin.y + viewport.top());
            let size = vec2(width.max(viewport.right()), ROW_HEIGHT);
            let hidden = (f64::from(viewport.top()) - first as f64 * f64::from(ROW_HEIGHT)) as f32;
            let rect_of = |row: usize| {
                let down = (row as f64 - first as f64 + 1.0) as f32 * ROW_HEIGHT - hidden;
                Rect::from_min_size(top + vec2(0.0, down), size)
            };
            let selected = self.selected.first().copied().filter(|_| self.follows_selection);
            if std::mem::replace(&mut state.selected, selected) != selected
                && let Some(rect) = selected.map(rect_of)
            {
                let above = (top.y + ROW_HEIGHT - rect.top()).max(0.0);
                let below = (rect.bottom() + ROW_HEIGHT - top.y - viewport.height()).max(0.0);
                ui.scroll_with_delta(vec2(0.0, above - below));
                ui.ctx().request_repaint();
            }
            let mut pointer = TableResponse::default();
            for (row, laid_out) in (first..).zip(&rows) {
                let response = self.row(ui, row, rect_of(row), laid_out, &state, actions);
                pointer.clicked = pointer.clicked.or(response.clicked().then_some(row));
                pointer.hovered = pointer.hovered.or(response.contains_pointer().then_some(row));
            }
            let rect = Rect::from_min_size(top, size);
            pointer.clicked_heading = self.heading(ui, rect, &headings, &state);
            pointer
        });
        ui.data_mut(|data| data.insert_temp(self.id, state));
        shown.inner
    }

    fn lay_out(
        &self,
        ui: &Ui,
        row: Option<usize>,
        cells: Vec<Cell>,
        state: &mut TableState,
    ) -> Vec<(Cell, Arc<Galley>)> {
        let is_selected = row.is_some_and(|row| self.selected.contains(&row));
        let each = |(cell, width): (Cell, &mut f32)| {
            let galley = cell.lay_out(ui, is_selected);
            *width = width.max(galley.size().x.ceil() + 2.0 * PADDING);
            (cell, galley)
        };
        cells.into_iter().zip(&mut state.widths).map(each).collect()
    }

    fn row(
        &self,
        ui: &Ui,
        row: usize,
        rect: Rect,
        cells: &[(Cell, Arc<Galley>)],
        state: &TableState,
        actions: &mut Vec<Action>,
    ) -> Response {
        let response = ui.interact(rect, self.id.with(row), Sense::CLICK);
        let is_selected = self.selected.contains(&row);
        let visuals = ui.visuals();
        let texts = || cells.iter().map(|it| it.0.text.as_str());
        let joined = |separator| texts().collect::<Vec<_>>().join(separator);
        response.widget_info(|| WidgetInfo::selected(Role::Row, true, is_selected, joined(" | ")));
        let fill = if is_selected {
            visuals.selection.bg_fill.gamma_multiply(0.6)
        } else if response.hovered() {
            visuals.widgets.inactive.weak_bg_fill
        } else if row % 2 == 1 {
            visuals.faint_bg_color
        } else {
            Color32::TRANSPARENT
        };
        ui.painter().rect_filled(rect, 0.0, fill);
        for (column, (place, (cell, galley))) in places(rect, state).zip(cells).enumerate() {
            let text = paint(ui, place, galley);
            let Some(link) = cell.link else { continue };
            let response = ui.interact(text, self.id.with((row, column)), Sense::CLICK);
            response.widget_info(|| WidgetInfo::labeled(Role::Link, true, &cell.text));
            if response.hovered() {
                ui.painter().hline(text.x_range(), text.bottom(), (1.0, visuals.hyperlink_color));
            }
            if response.on_hover_cursor(CursorIcon::PointingHand).clicked() {
                actions.push(link);
            }
        }
        response.context_menu(|ui| {
            let values = self.headings.iter().zip(texts()).filter(|it| !it.1.is_empty());
            for (heading, text) in values {
                if ui
                    .button(format!("Copy {}", heading.trim_end_matches([' ', '⏶', '⏷'])))
                    .clicked()
                {
                    ui.ctx()
                        .copy_text(text.trim_start_matches(style::WARNING_SIGN).trim().to_owned());
                }
            }
            if ui.button("Copy the row").clicked() {
                ui.ctx().copy_text(joined("\t"));
            }
        });
        response
    }

    fn heading(
        &self,
        ui: &Ui,
        rect: Rect,
        cells: &[(Cell, Arc<Galley>)],
        state: &TableState,
    ) -> Option<usize> {
        // It takes the clicks that would reach a row under it.
        let response = ui.interact(rect, self.id.with("heading"), Sense::CLICK);
        response
            .widget_info(|| WidgetInfo::labeled(Role::RowHeader, true, self.headings.join(" | ")));
        ui.painter().rect_filled(rect, 0.0, ui.visuals().widgets.open.weak_bg_fill);
        let mut clicked = None;
        for (column, (place, (cell, galley))) in places(rect, state).zip(cells).enumerate() {
            paint(ui, place, galley);
            if self.sorts {
                let response = ui.interact(place, self.id.with(("heading", column)), Sense::CLICK);
                response.widget_info(|| WidgetInfo::labeled(Role::ColumnHeader, true, &cell.text));
                let response = response.on_hover_cursor(CursorIcon::PointingHand);
                clicked = clicked.or(response.clicked().then_some(column));
            }
        }
        clicked
    }
}

fn places(row: Rect, state: &TableState) -> impl Iterator<Item = Rect> {
    state.widths.iter().scan(row.min, |corner: &mut Pos2, &width| {
        let place = Rect::from_min_size(*corner, vec2(width, ROW_HEIGHT));
        corner.x += width;
        Some(place)
    })
}

/// Returns where the text is.
fn paint(ui: &Ui, place: Rect, galley: &Arc<Galley>) -> Rect {
    let corner = place.min + Vec2::new(PADDING, (ROW_HEIGHT - galley.size().y) / 2.0);
    ui.painter().galley(corner, Arc::clone(galley), Color32::PLACEHOLDER);
    Rect::from_min_size(corner, galley.size())
}
