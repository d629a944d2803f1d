//! The rules on the transform of an instance or of a geometry.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::vk::Transform;

fn determinant(transform: &Transform) -> f64 {
    let [[a, b, c, _], [d, e, f, _], [g, h, i, _]] = transform.map(|row| row.map(f64::from));
    a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
}

impl CommandCheck<'_> {
    pub fn finite_transform(&mut self, field: &'static str, transform: &Transform) {
        if !transform.as_flattened().iter().all(|value| value.is_finite()) {
            self.flag(Rule::NotFinite, field, format!("{transform:?}"), "finite");
        }
    }

    /// Rays go through the inverse of an instance's transform. A geometry's is never inverted.
    pub fn instance_transform(&mut self, transform: &Transform) {
        self.finite_transform("transform", transform);
        if determinant(transform) == 0.0 {
            self.flag(Rule::SingularTransform, "transform", format!("{transform:?}"), "invertible");
        }
    }
}
