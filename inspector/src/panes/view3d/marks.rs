//! What is drawn over the scene, so that it shows even if it is tiny, hidden or out of view.

use egui::accesskit::Role;
use egui::{Color32, CursorIcon, Painter, Pos2, Rect, Sense, Ui, WidgetInfo, vec2};
use glam::Vec3;

use super::bounds::Bounds;
use super::bulk::Bulk;
use super::camera::Camera;
use crate::navigation::Highlight;

/// More would hide the scene. The caption counts them all.
const MARKED_OUTLIERS: usize = 24;
const OUTLIER_COLOUR: Color32 = Color32::from_rgb(255, 90, 60);
const ELEMENT_COLOUR: Color32 = Color32::from_rgb(0, 230, 255);

fn ring(painter: &Painter, centre: Pos2, radius: f32, colour: Color32) {
    painter.circle_stroke(centre, radius, (4.0, Color32::BLACK));
    painter.circle_stroke(centre, radius, (2.0, colour));
}

/// Only where the box is small in the view.
fn ring_around(painter: &Painter, camera: &Camera, rect: Rect, bounds: Bounds, colour: Color32) {
    let is_small = |it: &Rect| it.size().max_elem() < rect.size().min_elem() / 3.0;
    if let Some(outline) = camera.outline(rect, bounds).filter(is_small) {
        ring(painter, outline.center(), outline.size().length() / 2.0 + 4.0, colour);
    }
}

pub fn selection(ui: &Ui, camera: &Camera, rect: Rect, bounds: Bounds) {
    ring_around(&ui.painter_at(rect), camera, rect, bounds, Color32::YELLOW);
}

/// A vertex, or the corners of a triangle. `object` is around what it belongs to.
pub fn element(ui: &Ui, camera: &Camera, rect: Rect, corners: &[Vec3], object: Option<Bounds>) {
    let painter = ui.painter_at(rect);
    if let &[vertex] = corners {
        return ring(&painter, camera.place_or_edge(rect, vertex, object), 4.0, ELEMENT_COLOUR);
    }
    for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        if let Some(ends) = camera.segment(rect, from, to) {
            painter.line_segment(ends, (4.0, Color32::BLACK));
            painter.line_segment(ends, (2.0, ELEMENT_COLOUR));
        }
    }
}

/// Marks each far vertex, at the edge of the view if it is outside. Returns the one that was clicked.
pub fn outliers(ui: &Ui, camera: &Camera, rect: Rect, bulk: &Bulk) -> Option<Highlight> {
    let painter = ui.painter_at(rect);
    let mut clicked = None;
    for (&object, outlier) in bulk.outliers.iter().take(MARKED_OUTLIERS) {
        if let Some(rest) = outlier.rest {
            ring_around(&painter, camera, rect, rest, OUTLIER_COLOUR);
        }
        let place = camera.place_or_edge(rect, outlier.position, outlier.rest);
        painter.circle(place, 6.0, OUTLIER_COLOUR, (1.5, Color32::BLACK));
        let target = Rect::from_center_size(place, vec2(16.0, 16.0));
        let response = ui.interact(target, egui::Id::unique(("outlier", object)), Sense::CLICK);
        let [x, y, z] = outlier.position.to_array();
        let text = format!("Far vertex of {object}, at {x:?}, {y:?}, {z:?}");
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &text));
        if response.on_hover_text(text).on_hover_cursor(CursorIcon::PointingHand).clicked() {
            clicked = Some(Highlight::of(object, outlier.element));
        }
    }
    clicked
}
