//! A camera that orbits a point, or flies.

use egui::{Key, PointerButton, Pos2, Rect, Response, Ui};
use glam::{Mat4, Quat, Vec3, Vec4};

use super::bounds::{Bounds, Ray};

/// The tangent of half the angle of view, along the shorter side.
const TAN_HALF_FOV: f32 = 0.36;
const TURN_PER_POINT: f32 = 0.008;
/// Times the distance to the target, each second.
const FLYING_SPEED: f32 = 0.5;
const FLYING_KEYS: [(Key, Vec3); 6] = [
    (Key::W, Vec3::NEG_Z),
    (Key::S, Vec3::Z),
    (Key::A, Vec3::NEG_X),
    (Key::D, Vec3::X),
    (Key::Q, Vec3::NEG_Y),
    (Key::E, Vec3::Y),
];

#[derive(Clone, PartialEq)]
pub struct Camera {
    /// Dragging then turns it about its eye, and keys move it.
    pub flies: bool,
    target: Vec3,
    distance: f32,
    yaw: f32,
    pitch: f32,
}

impl Default for Camera {
    fn default() -> Self {
        Self { flies: false, target: Vec3::ZERO, distance: 1.0, yaw: 0.35, pitch: -0.3 }
    }
}

impl Camera {
    pub fn frame(&mut self, bounds: Bounds) {
        let (centre, radius) = bounds.sphere();
        self.target = centre;
        self.distance = radius / TAN_HALF_FOV;
    }

    fn rotation(&self) -> Quat {
        Quat::from_rotation_y(self.yaw) * Quat::from_rotation_x(self.pitch)
    }

    fn eye(&self) -> Vec3 {
        self.target + self.rotation() * Vec3::Z * self.distance
    }

    /// What a point on the screen spans at a distance of 1.
    fn scale(rect: Rect) -> f32 {
        2.0 * TAN_HALF_FOV / rect.size().min_elem()
    }

    pub fn handle_input(&mut self, ui: &Ui, response: &Response) {
        let delta = response.drag_delta();
        if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            let eye = self.eye();
            self.yaw -= delta.x * TURN_PER_POINT;
            self.pitch = (self.pitch - delta.y * TURN_PER_POINT).clamp(-1.57, 1.57);
            if self.flies {
                self.target += eye - self.eye();
            }
        } else {
            self.target += self.rotation()
                * Vec3::new(-delta.x, delta.y, 0.0)
                * self.distance
                * Self::scale(response.rect);
        }
        if response.hovered() {
            let zoom =
                ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 300.0).exp());
            if self.flies {
                self.fly(ui, zoom);
            } else {
                self.distance = (self.distance / zoom).clamp(1e-12, 1e18);
            }
        }
    }

    fn fly(&mut self, ui: &Ui, zoom: f32) {
        let is_typing = ui.memory(|memory| memory.focused().is_some());
        let by_keys = ui.input(|input| {
            let held = FLYING_KEYS.iter().filter(|(key, _)| input.key_down(*key));
            let direction: Vec3 =
                held.filter(|_| !is_typing && !input.modifiers.command).map(|it| it.1).sum();
            let boost = if input.modifiers.shift { 4.0 } else { 1.0 };
            direction * FLYING_SPEED * boost * input.stable_dt.min(0.1)
        });
        let step = by_keys + Vec3::NEG_Z * zoom.ln() / 2.0;
        if step != Vec3::ZERO {
            self.target += self.rotation() * step * self.distance;
            ui.ctx().request_repaint();
        }
    }

    pub fn ray(&self, rect: Rect, pointer: Pos2) -> Ray {
        let aside = (pointer - rect.center()) * Self::scale(rect);
        Ray { origin: self.eye(), direction: self.rotation() * Vec3::new(aside.x, -aside.y, -1.0) }
    }

    /// A point relative to the eye, which looks along negative z.
    fn seen(&self, point: Vec3) -> Vec3 {
        self.rotation().inverse() * (point - self.eye())
    }

    /// Where a point that is seen in front of the eye is on the screen.
    fn place(rect: Rect, seen: Vec3) -> Pos2 {
        rect.center() + egui::vec2(-seen.x, seen.y) / (seen.z * Self::scale(rect))
    }

    fn near(&self) -> f32 {
        self.distance / if self.flies { 500.0 } else { 50.0 }
    }

    /// Where a box is on the screen, if all of it is in front of the eye.
    pub fn outline(&self, rect: Rect, bounds: Bounds) -> Option<Rect> {
        let seen = bounds.corners().map(|corner| self.seen(corner));
        let is_in_front = seen.iter().all(|it| it.z < 0.0);
        is_in_front.then(|| Rect::from_points(&seen.map(|it| Self::place(rect, it))))
    }

    /// Where a point is on the screen. One out of view is put where the line to it from `from` leaves,
    /// or failing that at the edge that is towards it.
    pub fn place_or_edge(&self, rect: Rect, point: Vec3, from: Option<Bounds>) -> Pos2 {
        let inner = rect.shrink(10.0);
        let from = from.map_or(point, |bounds| bounds.sphere().0);
        if let Some([_, end]) = self.segment(rect, from, point) {
            return inner.clamp(end);
        }
        let seen = self.seen(point);
        let towards = egui::vec2(seen.x, -seen.y);
        let reach = (towards.abs() / (inner.size() / 2.0)).max_elem();
        if reach.is_normal() { inner.center() + towards / reach } else { inner.center_bottom() }
    }

    /// The part of a line that is in view.
    pub fn segment(&self, rect: Rect, from: Vec3, to: Vec3) -> Option<[Pos2; 2]> {
        let half = rect.size() / 2.0 * Self::scale(rect);
        // The sides of the view. What is inside is on the positive side of each.
        let sides =
            [(1.0, 0.0, half.x), (-1.0, 0.0, half.x), (0.0, 1.0, half.y), (0.0, -1.0, half.y)];
        let mut ends = [from, to].map(|it| self.seen(it));
        for normal in sides.map(|(x, y, slope)| Vec3::new(x, y, -slope)) {
            let heights = ends.map(|it| it.dot(normal));
            let (inner, outer) = match heights.map(|height| height >= 0.0) {
                [true, true] => continue,
                [true, false] => (0, 1),
                [false, true] => (1, 0),
                [false, false] => return None,
            };
            let share = heights[inner] / (heights[inner] - heights[outer]);
            ends[outer] = ends[inner] + (ends[outer] - ends[inner]) * share;
        }
        Some(ends.map(|it| Self::place(rect, it)))
            .filter(|ends| ends.iter().all(|it| it.is_finite()))
    }

    /// From the world to the eye, and from there to OpenGL's clip space. Nothing is too far to be drawn.
    pub fn matrices(&self, rect: Rect) -> [Mat4; 2] {
        // A little less than 1, or rounding would clip what is farthest.
        let depth_range = 1.0 - 1e-6;
        let focal = |side: f32| 2.0 / (Self::scale(rect) * side);
        let projection = Mat4::from_cols(
            Vec4::X * focal(rect.width()),
            Vec4::Y * focal(rect.height()),
            Vec4::new(0.0, 0.0, -depth_range, -1.0),
            Vec4::NEG_Z * (1.0 + depth_range) * self.near(),
        );
        [Mat4::from_rotation_translation(self.rotation(), self.eye()).inverse(), projection]
    }
}
