//! Bars for the clusters, triangles and bytes of each frame.

use std::ops::Range;

use cluster::check::Severity;
use cluster::{byte_size, counted};
use egui::accesskit::Role;
use egui::{Align2, CursorIcon, FontId, Rect, Sense, Ui, WidgetInfo, vec2};

use crate::document::open_trace::Document;
use crate::document::trace_summary::FrameTotals;
use crate::widgets::style;

const CAPTION_HEIGHT: f32 = 18.0;
const NARROWEST_BAR: f32 = 2.0;

struct Measure {
    title: &'static str,
    value: fn(&FrameTotals) -> u64,
    text: fn(u64) -> String,
    colour: [u8; 3],
}

const MEASURES: [Measure; 3] = [
    Measure {
        title: "Clusters built",
        value: |it| it.clusters,
        text: |it| counted(it, "cluster"),
        colour: [70, 140, 235],
    },
    Measure {
        title: "Triangles in them",
        value: |it| it.triangles,
        text: |it| counted(it, "triangle"),
        colour: [70, 180, 110],
    },
    Measure {
        title: "Input",
        value: |it| it.input_bytes,
        text: byte_size,
        colour: [170, 110, 225],
    },
];

/// Returns the frame that was clicked. A bar of several frames has the height of the highest, and leads to it.
pub fn show(
    ui: &mut Ui,
    document: &Document,
    totals: &[FrameTotals],
    selected: Option<usize>,
) -> Option<usize> {
    let (first, last) = document.frames.first().zip(document.frames.last())?;
    let size = vec2(ui.available_width(), (0.55 * ui.available_height()).min(480.0));
    let (whole, response) = ui.allocate_exact_size(size, Sense::CLICK);
    response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Plot of the frames"));
    let frames = document.frames.len();
    let visuals = ui.visuals();
    let painter = ui.painter();
    let bars = frames.min((whole.width() / NARROWEST_BAR) as usize).max(1);
    let width = whole.width() / bars as f32;
    let frames_of = |bar: usize| -> Range<usize> {
        bar * frames / bars..((bar + 1) * frames / bars).min(totals.len())
    };
    let caption = |at, align, text: String| {
        painter.text(at, align, text, FontId::proportional(12.5), visuals.weak_text_color())
    };
    let height = (whole.height() - CAPTION_HEIGHT) / MEASURES.len() as f32;
    let mut pointed = None;
    for (row, measure) in MEASURES.iter().enumerate() {
        let band = Rect::from_min_size(
            whole.min + vec2(0.0, row as f32 * height),
            vec2(whole.width(), height),
        );
        let area = band.with_min_y(band.top() + CAPTION_HEIGHT);
        let most = totals.iter().map(measure.value).max().unwrap_or(0);
        caption(area.left_top(), Align2::LEFT_BOTTOM, measure.title.to_owned());
        caption(
            area.right_top(),
            Align2::RIGHT_BOTTOM,
            format!("at most {}", (measure.text)(most)),
        );
        painter.rect_filled(area, 0.0, visuals.extreme_bg_color);
        for bar in 0..bars {
            let Some(frame) = frames_of(bar).max_by_key(|&it| (measure.value)(&totals[it])) else {
                break;
            };
            let column = Rect::from_min_size(
                area.min + vec2(bar as f32 * width, 0.0),
                vec2(width, area.height()),
            );
            let pointer = response
                .hover_pos()
                .or(response.interact_pointer_pos())
                .filter(|it| column.x_range().contains(it.x));
            if pointer.is_some_and(|it| it.y >= band.top()) {
                pointed = Some(frame);
            }
            let worst = frames_of(bar).filter_map(|it| totals[it].worst).min();
            let is_highlighted =
                pointer.is_some() || selected.is_some_and(|it| frames_of(bar).contains(&it));
            let colour =
                style::rgb(measure.colour).gamma_multiply(if is_highlighted { 1.0 } else { 0.65 });
            let share = (measure.value)(&totals[frame]) as f32 / most.max(1) as f32;
            let column = column.shrink2(vec2((width / 10.0).floor().min(4.0), 0.0));
            painter.rect_filled(
                column.with_min_y(area.bottom() - 0.9 * share * area.height()),
                0.0,
                colour,
            );
            if let Some(severity) = worst.filter(|&it| row == 0 && it != Severity::Advice) {
                painter.rect_filled(
                    column.with_max_y(area.top() + 4.0),
                    0.0,
                    style::of_severity(severity, visuals),
                );
            }
        }
    }
    caption(whole.left_bottom(), Align2::LEFT_BOTTOM, format!("frame {}", first.number));
    caption(whole.center_bottom(), Align2::CENTER_BOTTOM, "Click a frame to open it".to_owned());
    caption(whole.right_bottom(), Align2::RIGHT_BOTTOM, format!("frame {}", last.number));
    let frame = pointed?;
    let values = MEASURES.map(|it| (it.text)((it.value)(&totals[frame]))).join(", ");
    let response = response.on_hover_cursor(CursorIcon::PointingHand);
    let response = response
        .on_hover_text_at_pointer(format!("Frame {}: {values}", document.frames[frame].number));
    response.clicked().then_some(frame)
}
