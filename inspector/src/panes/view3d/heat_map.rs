//! A picture of how many traversal steps the ray of each pixel takes.

use std::time::{Duration, Instant};

use egui::{Color32, ColorImage, Context, Rect, TextureHandle, TextureOptions, vec2};

use super::camera::Camera;
use super::colouring::{Legend, ramp};
use super::scene::PreparedScene;
use super::traversal::{MOST_STEPS, Walk};
use crate::task::{Failure, TaskMonitor};
use crate::widgets::style;

pub const CAVEAT: &str = "Steps in clastrace's own BVH: a model of a driver, not a measurement";

/// Along the longer side of the view.
const MOST_RAYS: f32 = 400.0;

/// A picture that is done within this is finished even if the camera has moved on, so that dragging shows some.
const PATIENCE: Duration = Duration::from_millis(300);

pub struct HeatMap {
    pub texture: TextureHandle,
    pub most_steps: u32,
}

impl HeatMap {
    pub fn new(
        context: &Context,
        scene: &PreparedScene,
        camera: &Camera,
        rect: Rect,
        monitor: &TaskMonitor,
    ) -> Result<Self, Failure> {
        let start = Instant::now();
        let spacing = (rect.size().max_elem() / MOST_RAYS).max(1.0);
        let size = (rect.size() / spacing).ceil();
        let [width, height] = [size.x as usize, size.y as usize];
        let mut walk = Walk::default();
        let mut steps = Vec::with_capacity(width * height);
        for row in 0..height {
            if start.elapsed() > PATIENCE {
                monitor.report_progress(row as f64 / height as f64)?;
            }
            for column in 0..width {
                let pixel = rect.lerp_inside(vec2(column as f32 + 0.5, row as f32 + 0.5) / size);
                steps.push(scene.steps(camera.ray(rect, pixel), &mut walk));
            }
        }
        let most_steps = steps.iter().copied().max().unwrap_or(0);
        let colour = |&steps: &u32| match steps {
            0 => Color32::TRANSPARENT,
            _ => style::rgb(ramp((steps - 1) as f32 / (most_steps - 1).max(1) as f32)),
        };
        let image = ColorImage::new([width, height], steps.iter().map(colour).collect());
        let texture = context.load_texture("heat map", image, TextureOptions::NEAREST);
        Ok(Self { texture, most_steps })
    }

    pub fn legend(&self) -> Legend {
        let more = if self.most_steps == MOST_STEPS { " or more" } else { "" };
        let most = format!("{}{more}", cluster::counted(self.most_steps.into(), "step"));
        vec![(ramp(0.0), "1 step".to_owned()), (ramp(1.0), most)]
    }
}
