//! A struct's bytes in hex, and a diagram of the bits in each word that fields share.

use cluster::layout::Field;
use egui::accesskit::Role;
use egui::{Align2, Color32, FontId, Rect, Sense, StrokeKind, Ui, WidgetInfo, vec2};

use crate::widgets::style;

const BYTES_IN_ROW: usize = 16;
const MARGIN: f32 = 26.0;
const BYTE_WIDTH: f32 = 19.0;
const HEIGHT: f32 = 17.0;
pub const WIDTH: f32 = MARGIN + BYTES_IN_ROW as f32 * BYTE_WIDTH;
const BIT_WIDTH: f32 = BYTE_WIDTH / 2.0;

/// Neighbouring fields get different ones.
const TINTS: [[u8; 3]; 5] =
    [[70, 140, 235], [70, 180, 110], [225, 160, 50], [170, 110, 225], [60, 185, 195]];

fn text(ui: &Ui, rect: Rect, text: &str, size: f32, colour: Color32) {
    ui.painter().text(rect.center(), Align2::CENTER_CENTER, text, FontId::monospace(size), colour);
}

/// Draws a cell in the colour of its field, if it has one, and says whether the pointer is on it.
fn field_cell(
    ui: &Ui,
    rect: Rect,
    label: String,
    field: Option<usize>,
    is_highlighted: bool,
) -> bool {
    let response = ui.interact(rect, ui.scope_id().with(&label), Sense::hover());
    response.widget_info(|| WidgetInfo::selected(Role::Cell, true, is_highlighted, &label));
    let tint = field.map_or(Color32::TRANSPARENT, |field| style::rgb(TINTS[field % TINTS.len()]));
    ui.painter().rect_filled(
        rect,
        0.0,
        tint.gamma_multiply(if is_highlighted { 0.65 } else { 0.25 }),
    );
    if is_highlighted {
        ui.painter().rect_stroke(
            rect,
            0.0,
            (1.0, ui.visuals().strong_text_color()),
            StrokeKind::Inside,
        );
    }
    response.hovered()
}

/// Makes room for a row that starts at this offset, and gives the part after its margin.
fn row(ui: &mut Ui, offset: usize) -> Rect {
    let (margin, rest) =
        ui.allocate_space(vec2(WIDTH, HEIGHT)).1.split_left_right_at_fraction(MARGIN / WIDTH);
    text(ui, margin, &format!("{offset:3}"), 10.5, ui.visuals().weak_text_color());
    rest
}

/// `highlighted` and the result are places in `fields`.
pub fn show(ui: &mut Ui, fields: &[&Field], bytes: &[u8], highlighted: &[usize]) -> Vec<usize> {
    let mut hovered = Vec::new();
    let spacing = std::mem::replace(&mut ui.spacing_mut().item_spacing.y, 1.0);
    for (start, line) in (0..).step_by(BYTES_IN_ROW).zip(bytes.chunks(BYTES_IN_ROW)) {
        let corner = row(ui, start).min;
        for (offset, byte) in (start..).zip(line) {
            let rect = Rect::from_min_size(
                corner + vec2((offset - start) as f32 * BYTE_WIDTH, 0.0),
                vec2(BYTE_WIDTH, HEIGHT),
            );
            let owners: Vec<_> =
                (0..fields.len()).filter(|&it| fields[it].byte_range().contains(&offset)).collect();
            let own = owners.iter().copied().find(|it| highlighted.contains(it));
            let label = format!("byte {offset}: {byte:02x}");
            if field_cell(ui, rect, label, own.or(owners.first().copied()), own.is_some()) {
                hovered.clone_from(&owners);
            }
            let colour = if owners.is_empty() {
                ui.visuals().weak_text_color()
            } else {
                ui.visuals().strong_text_color()
            };
            text(ui, rect, &format!("{byte:02x}"), 11.5, colour);
        }
    }
    let places: Vec<_> = (0..fields.len()).collect();
    for word in
        places.chunk_by(|&a, &b| fields[a].offset == fields[b].offset).filter(|it| it.len() > 1)
    {
        ui.add_space(14.0);
        let strip = row(ui, fields[word[0]].offset);
        for &place in word {
            if bits(ui, strip, place, fields[place], bytes, highlighted.contains(&place)) {
                hovered.push(place);
            }
        }
    }
    ui.spacing_mut().item_spacing.y = spacing;
    hovered
}

/// The highest bit is on the left, as a number is written.
fn bits(
    ui: &Ui,
    strip: Rect,
    place: usize,
    field: &Field,
    bytes: &[u8],
    is_highlighted: bool,
) -> bool {
    let cell = |bit: u32| {
        let right = strip.right() - bit as f32 * BIT_WIDTH;
        Rect::from_x_y_ranges(right - BIT_WIDTH..=right, strip.y_range())
    };
    let lowest = field.bits.start;
    let value = field.get(bytes);
    let label = format!("bits of {}: {value:0width$b}", field.name, width = field.bits.len());
    let is_hovered = field_cell(
        ui,
        cell(lowest).union(cell(field.bits.end - 1)),
        label,
        Some(place),
        is_highlighted,
    );
    for bit in field.bits.clone() {
        match value >> (bit - lowest) & 1 {
            0 => text(ui, cell(bit), "0", 11.0, ui.visuals().weak_text_color()),
            _ => text(ui, cell(bit), "1", 11.0, ui.visuals().strong_text_color()),
        }
    }
    text(
        ui,
        cell(lowest).translate(vec2(0.0, -14.0)),
        &lowest.to_string(),
        9.0,
        ui.visuals().weak_text_color(),
    );
    is_hovered
}
