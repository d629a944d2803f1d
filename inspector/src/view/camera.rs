//! A camera that orbits a point.

use egui::{PointerButton, Pos2, Rect, Response, Ui};
use glam::{Mat4, Quat, Vec3, Vec4};

use super::bounds::{Bounds, Ray};

/// The tangent of half the angle of view, along the shorter side.
const SPREAD: f32 = 0.36;
const TURN_PER_POINT: f32 = 0.008;

pub struct Camera {
    target: Vec3,
    distance: f32,
    yaw: f32,
    pitch: f32,
}

impl Default for Camera {
    fn default() -> Self {
        Self { target: Vec3::ZERO, distance: 1.0, yaw: 0.35, pitch: -0.3 }
    }
}

impl Camera {
    pub fn frame(&mut self, bounds: Bounds) {
        let (centre, radius) = bounds.sphere();
        (self.target, self.distance) = (centre, radius / SPREAD);
    }

    fn rotation(&self) -> Quat {
        Quat::from_rotation_y(self.yaw) * Quat::from_rotation_x(self.pitch)
    }

    fn eye(&self) -> Vec3 {
        self.target + self.rotation() * Vec3::Z * self.distance
    }

    /// What a point on the screen spans at a distance of 1.
    fn scale(rect: Rect) -> f32 {
        2.0 * SPREAD / rect.size().min_elem()
    }

    pub fn steer(&mut self, ui: &Ui, response: &Response) {
        let delta = response.drag_delta();
        if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
            self.yaw -= delta.x * TURN_PER_POINT;
            self.pitch = (self.pitch - delta.y * TURN_PER_POINT).clamp(-1.57, 1.57);
        } else {
            self.target += self.rotation()
                * Vec3::new(-delta.x, delta.y, 0.0)
                * self.distance
                * Self::scale(response.rect);
        }
        if response.hovered() {
            let zoom =
                ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 300.0).exp());
            self.distance = (self.distance / zoom).clamp(1e-12, 1e18);
        }
    }

    pub fn ray(&self, rect: Rect, pointer: Pos2) -> Ray {
        let aside = (pointer - rect.center()) * Self::scale(rect);
        Ray { origin: self.eye(), direction: self.rotation() * Vec3::new(aside.x, -aside.y, -1.0) }
    }

    /// Where a box is on the screen, if all of it is in front of the eye.
    pub fn outline(&self, rect: Rect, bounds: Bounds) -> Option<Rect> {
        let seen = bounds.corners().map(|corner| self.rotation().inverse() * (corner - self.eye()));
        let place = |it: Vec3| rect.center() + egui::vec2(-it.x, it.y) / (it.z * Self::scale(rect));
        seen.iter().all(|it| it.z < 0.0).then(|| Rect::from_points(&seen.map(place)))
    }

    /// From the world to the eye, and from there to OpenGL's clip space.
    pub fn matrices(&self, rect: Rect, scene: Bounds) -> [Mat4; 2] {
        let (centre, radius) = scene.sphere();
        let (near, far) =
            (self.distance / 50.0, self.distance + self.eye().distance(centre) + 4.0 * radius);
        let focal = |side: f32| 2.0 / (Self::scale(rect) * side);
        let projection = Mat4::from_cols(
            Vec4::X * focal(rect.width()),
            Vec4::Y * focal(rect.height()),
            Vec4::new(0.0, 0.0, (far + near) / (near - far), -1.0),
            Vec4::Z * (2.0 * near * (far / (near - far))),
        );
        [Mat4::from_rotation_translation(self.rotation(), self.eye()).inverse(), projection]
    }
}
