//! How many objects have each value of a figure. Dragging over the bars chooses a range.

use cluster::stats::Figure;
use egui::accesskit::Role;
use egui::{Align2, FontId, Rect, Sense, Ui, WidgetInfo, pos2, vec2};

use crate::content::scale::Scale;

const BINS: usize = 32;
const SIZE: egui::Vec2 = vec2(168.0, 84.0);
const TEXT_HEIGHT: f32 = 14.0;

/// The chosen values, from the first up to and without the second.
pub type Brush = std::ops::Range<f64>;

pub struct Histogram {
    pub figure: Figure,
    scale: Scale,
    /// The least value of each bin, and one past the last. The outer two are infinite, so that
    /// a brush which reaches an end takes in whatever other frames have there.
    edges: [f64; BINS + 1],
    all: [u32; BINS],
    passing: [u32; BINS],
}

impl Histogram {
    /// Each value comes with whether its object passes the filters.
    pub fn new(figure: Figure, values: &[(f64, bool)]) -> Option<Self> {
        let scale = Scale::of(values.iter().map(|it| it.0)).filter(|scale| scale.varies())?;
        let mut edges = std::array::from_fn(|bin| scale.value_at(bin as f64 / BINS as f64));
        edges[0] = f64::NEG_INFINITY;
        edges[BINS] = f64::INFINITY;
        let mut histogram = Self { figure, scale, edges, all: [0; BINS], passing: [0; BINS] };
        for &(value, passes) in values {
            let bin = edges[1..BINS].partition_point(|&edge| edge <= value);
            histogram.all[bin] += 1;
            histogram.passing[bin] += u32::from(passes);
        }
        Some(histogram)
    }

    pub fn show(&self, ui: &mut Ui, brush: &mut Option<Brush>) {
        let (rect, response) = ui.allocate_exact_size(SIZE, Sense::CLICK | Sense::DRAG);
        let name = self.figure.name();
        response
            .widget_info(|| WidgetInfo::labeled(Role::Image, true, format!("Histogram of {name}")));
        let plot = rect.shrink2(vec2(0.0, TEXT_HEIGHT));
        let bin_at =
            |x: f32| (((x - plot.left()) / plot.width() * BINS as f32) as usize).min(BINS - 1);
        let bins = |a: usize, b: usize| self.edges[a.min(b)]..self.edges[a.max(b) + 1];
        if let Some(bin) = response.interact_pointer_pos().map(|it| bin_at(it.x)) {
            let origin = ui.input(|input| input.pointer.press_origin());
            if let Some(origin) = origin.filter(|_| response.dragged()) {
                *brush = Some(bins(bin_at(origin.x), bin));
            } else if response.clicked() {
                *brush = brush.is_none().then(|| bins(bin, bin));
            }
        }
        if ui.is_rect_visible(rect) {
            self.paint(ui, rect, plot, brush.as_ref());
        }
        if let Some(bin) = response.hover_pos().map(|it| bin_at(it.x)) {
            let [from, to] = [bin, bin + 1]
                .map(|it| self.figure.text(self.scale.value_at(it as f64 / BINS as f64)));
            let count = cluster::counted(self.all[bin].into(), "object");
            response
                .on_hover_text(format!("{count} from {from} to {to}\n{}.", self.figure.meaning()));
        }
    }

    fn paint(&self, ui: &Ui, rect: Rect, plot: Rect, brush: Option<&Brush>) {
        let visuals = ui.visuals();
        let painter = ui.painter();
        painter.rect_filled(plot, 0.0, visuals.extreme_bg_color);
        let highest = self.all.iter().copied().max().unwrap_or(1) as f32;
        let width = plot.width() / BINS as f32;
        for bin in 0..BINS {
            let left = plot.left() + width * bin as f32;
            if brush.is_some_and(|it| it.start < self.edges[bin + 1] && self.edges[bin] < it.end) {
                let column = Rect::from_x_y_ranges(left..=left + width, plot.y_range());
                painter.rect_filled(column, 0.0, visuals.selection.bg_fill.gamma_multiply(0.5));
            }
            let faint = visuals.weak_text_color().gamma_multiply(0.4);
            for (count, colour) in
                [(self.all[bin], faint), (self.passing[bin], visuals.hyperlink_color)]
            {
                // Logarithmic, since the one object in a million is the one to see.
                let height = plot.height() * (count as f32).ln_1p() / highest.ln_1p();
                let top = pos2(left, plot.bottom() - height);
                painter.rect_filled(
                    Rect::from_min_size(top, vec2(width - 1.0, height)),
                    0.0,
                    colour,
                );
            }
        }
        let text = |at, align, text: &str| {
            painter.text(at, align, text, FontId::proportional(11.5), visuals.text_color());
        };
        text(rect.left_top(), Align2::LEFT_TOP, self.figure.name());
        text(rect.left_bottom(), Align2::LEFT_BOTTOM, &self.figure.text(self.scale.least));
        text(rect.right_bottom(), Align2::RIGHT_BOTTOM, &self.figure.text(self.scale.most));
        if self.scale.is_logarithmic() {
            text(rect.center_bottom(), Align2::CENTER_BOTTOM, "log");
        }
    }
}
