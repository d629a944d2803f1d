//! A buffer as rows of cells, each coloured by what its bytes hold.

use cluster::stats::{BufferUse, LiveObject, Stats};
use cluster::{Address, AddressRange, byte_size};
use egui::accesskit::Role;
use egui::{Color32, Mesh, Pos2, Rect, Sense, Ui, WidgetInfo, vec2};

use crate::navigation::Action;
use crate::widgets::style;

const COLUMNS: usize = 256;
const ROWS: usize = 32;

#[derive(Clone, Copy)]
enum Use {
    Fresh,
    Older,
    Unreferenced,
    Dead,
    Unsized,
}

/// In the order of [`Use`].
const USES: [(&str, [u8; 3]); 5] = [
    ("built in this frame", [90, 200, 120]),
    ("older", [70, 130, 220]),
    ("unreferenced", [240, 175, 45]),
    ("dead", [200, 70, 70]),
    ("starts an object of unknown size", [190, 130, 230]),
];

/// The part of a buffer that is shown.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Extent {
    #[default]
    Used,
    Whole,
    Zoomed(AddressRange),
}

#[derive(Clone, Copy, Default)]
struct MapCell {
    /// By use.
    bytes: [u64; USES.len()],
    /// Every other object that fills cells is darker, which sets neighbours apart.
    is_darker: bool,
}

pub struct BufferMap {
    shown: AddressRange,
    cell_bytes: u64,
    cells: Vec<MapCell>,
}

/// Around `used`, and rounded so that it seldom changes from frame to frame.
fn rounded(used: AddressRange, whole: AddressRange) -> AddressRange {
    let step = (used.size / 4).next_power_of_two();
    let from = used.start.bytes_after(whole.start) / step * step;
    let to = used.end().bytes_after(whole.start).div_ceil(step).saturating_mul(step);
    whole.start.offset(from).range(to.min(whole.size).saturating_sub(from))
}

fn use_of(object: &LiveObject) -> Use {
    match object.age {
        _ if object.size.is_none() => Use::Unsized,
        _ if object.is_unreferenced() => Use::Unreferenced,
        0 => Use::Fresh,
        _ => Use::Older,
    }
}

fn range_of(object: &LiveObject) -> AddressRange {
    object.address.range(object.size.unwrap_or(1).max(1).into())
}

impl BufferMap {
    pub fn new(stats: &Stats, used: &BufferUse, extent: Extent) -> Self {
        let objects =
            stats.objects[used.objects.clone()].iter().map(|it| (range_of(it), use_of(it)));
        let runs = objects.chain(used.dead.iter().map(|&range| (range, Use::Dead)));
        let whole = used.buffer.range;
        let shown = match extent {
            Extent::Used => rounded(
                runs.clone().map(|it| it.0).reduce(AddressRange::hull).unwrap_or(whole),
                whole,
            ),
            Extent::Zoomed(range) if whole.overlaps(range) => range,
            Extent::Whole | Extent::Zoomed(_) => whole,
        };
        let cell_bytes = shown.size.div_ceil((COLUMNS * ROWS) as u64).max(1);
        let mut cells = vec![MapCell::default(); shown.size.div_ceil(cell_bytes) as usize];
        for (number, (range, kind)) in runs.enumerate().filter(|(_, run)| run.0.overlaps(shown)) {
            let mut offset = range.start.max(shown.start).bytes_after(shown.start);
            let end = range.end().min(shown.end()).bytes_after(shown.start);
            while offset < end {
                let bytes = (cell_bytes - offset % cell_bytes).min(end - offset);
                let cell = &mut cells[(offset / cell_bytes) as usize];
                cell.bytes[kind as usize] += bytes;
                cell.is_darker |= number % 2 == 1 && 2 * bytes > cell_bytes;
                offset += bytes;
            }
        }
        Self { shown, cell_bytes, cells }
    }

    /// The use that has most of a cell's bytes decides its colour, and how full it is its strength.
    fn colour(&self, cell: &MapCell) -> Option<Color32> {
        let (kind, _) =
            cell.bytes.iter().enumerate().filter(|it| *it.1 > 0).max_by_key(|it| it.1)?;
        let fill = cell.bytes.iter().sum::<u64>() as f32 / self.cell_bytes as f32;
        let strength = if kind == Use::Unsized as usize { 1.0 } else { 0.4 + 0.6 * fill.min(1.0) };
        let shade = if cell.is_darker { 0.75 } else { 1.0 };
        Some(style::rgb(USES[kind].1).gamma_multiply(strength * shade))
    }

    fn legend(&self, ui: &mut Ui, buffer_start: Address) -> String {
        let mut parts = Vec::new();
        ui.horizontal_wrapped(|ui| {
            for (kind, (name, colour)) in USES.into_iter().enumerate() {
                let bytes: u64 = self.cells.iter().map(|cell| cell.bytes[kind]).sum();
                if bytes > 0 {
                    let is_unsized = kind == Use::Unsized as usize;
                    let text = if is_unsized {
                        name.into()
                    } else {
                        format!("{} {name}", byte_size(bytes))
                    };
                    let (swatch, _) = ui.allocate_exact_size(vec2(11.0, 11.0), Sense::hover());
                    ui.painter().rect_filled(swatch, 2.0, style::rgb(colour));
                    ui.label(&text);
                    parts.push(text);
                }
            }
            let scale = byte_size(self.cell_bytes * COLUMNS as u64);
            let size = byte_size(self.shown.size);
            let offset = self.shown.start.bytes_after(buffer_start);
            ui.weak(format!(
                "{size} from offset {offset}, at {scale} a row. Holes are blank. Drag to zoom."
            ));
        });
        parts.join(", ")
    }

    /// Returns the range that the user has dragged over.
    pub fn show(
        &self,
        ui: &mut Ui,
        stats: &Stats,
        used: &BufferUse,
        actions: &mut Vec<Action>,
    ) -> Option<AddressRange> {
        let legend = self.legend(ui, used.buffer.range.start);
        let (rect, response) = ui.allocate_exact_size(
            ui.available_size().max(vec2(1.0, 1.0)),
            Sense::CLICK | Sense::DRAG,
        );
        let label = format!("Map of {}: {legend}", used.buffer);
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, &label));
        let size = rect.size() / vec2(COLUMNS as f32, ROWS as f32);
        let mut mesh = Mesh::default();
        for (number, cell) in self.cells.iter().enumerate() {
            let corner =
                rect.min + size * vec2((number % COLUMNS) as f32, (number / COLUMNS) as f32);
            let colour = self.colour(cell).unwrap_or(ui.visuals().extreme_bg_color);
            mesh.add_colored_rect(Rect::from_min_size(corner, size - vec2(0.0, 1.0)), colour);
        }
        ui.painter().add(mesh);

        let cell = response.hover_pos().and_then(|it| self.cell_at(rect, it))?;
        if response.drag_started() {
            let origin = ui.input(|input| input.pointer.press_origin());
            let first = origin.and_then(|it| self.cell_at(rect, it)).unwrap_or(cell);
            ui.data_mut(|data| data.insert_temp(response.id, first));
        }
        let first: Option<AddressRange> = ui.data(|data| data.get_temp(response.id));
        if response.drag_stopped() {
            return first.map(|first| first.hull(cell));
        }
        self.describe(response, stats, used, cell, actions);
        None
    }

    /// Says what is in the cell under the pointer. A click goes to its history.
    fn describe(
        &self,
        response: egui::Response,
        stats: &Stats,
        used: &BufferUse,
        cell: AddressRange,
        actions: &mut Vec<Action>,
    ) {
        let objects = &stats.objects[used.objects.clone()];
        let first_to_reach = objects.partition_point(|it| range_of(it).end() <= cell.start);
        let object = objects.get(first_to_reach).filter(|it| range_of(it).overlaps(cell));
        let address: Address = object.map_or(cell.start, |it| it.address);
        if response.clicked() {
            actions.push(Action::AddressHistory(address));
        }
        let what =
            object.map_or("no live object".into(), |it| format!("the {} of {}", it.kind, it.id));
        let offset = address.bytes_after(used.buffer.range.start);
        response.on_hover_text_at_pointer(format!(
            "{address} (+ {offset}): {what}\nClick for its history."
        ));
    }

    fn cell_at(&self, rect: Rect, pointer: Pos2) -> Option<AddressRange> {
        let share = (pointer - rect.min) / rect.size();
        let column = ((share.x * COLUMNS as f32) as usize).min(COLUMNS - 1);
        let number = (share.y * ROWS as f32) as usize * COLUMNS + column;
        (number < self.cells.len()).then(|| {
            self.shown.start.offset(number as u64 * self.cell_bytes).range(self.cell_bytes)
        })
    }
}
