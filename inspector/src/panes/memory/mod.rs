//! The buffers that hold objects at the end of a frame, and a map of one of them.

mod map;

use std::sync::Arc;

use cluster::stats::{BufferUse, Stats, Unit};
use cluster::{BufferId, DeviceId, byte_size};
use egui::{CentralPanel, Id, Panel, Ui};

use self::map::{BufferMap, Extent};
use crate::content::cells;
use crate::navigation::Action;
use crate::task::BackgroundValue;
use crate::widgets::cell::Cell;
use crate::widgets::style;
use crate::widgets::table::{ROW_HEIGHT, Table};

const HEADINGS: [&str; 9] = [
    "Buffer",
    "Memory",
    "Objects",
    "Live",
    "Unreferenced",
    "Dead",
    "Largest hole",
    "Fragmentation",
    "Address",
];

/// With the stats and the position in their buffers that it was made from.
type Mapped = (BufferMap, Arc<Stats>, usize);

#[derive(Default)]
pub struct MemoryScreen {
    /// It stays chosen from frame to frame.
    chosen: Option<(DeviceId, BufferId)>,
    extent: Extent,
    /// By the place of the frame, and the buffer's row.
    maps: BackgroundValue<(usize, usize, Extent), Mapped>,
}

fn identity(used: &BufferUse) -> (DeviceId, BufferId) {
    (used.buffer.device, used.buffer.id)
}

fn row_cells(used: &BufferUse) -> Vec<Cell> {
    let or_unknown = |text: Option<String>| Cell::new(text.as_deref().unwrap_or("unknown"));
    vec![
        Cell::new(&used.buffer),
        Cell::new(byte_size(used.backed_bytes)),
        Cell::new(used.objects.len()),
        Cell::new(used.size_text(used.live_bytes)),
        Cell::new(used.size_text(used.unreferenced_bytes)),
        Cell::new(byte_size(used.dead_bytes)),
        or_unknown(used.largest_hole.map(byte_size)),
        or_unknown(used.fragmentation().map(|it| Unit::Share.text(it))),
        cells::address(used.buffer.range.start),
    ]
}

impl MemoryScreen {
    pub fn is_busy(&self) -> bool {
        self.maps.fraction().is_some()
    }

    /// `frame` is the place of the frame whose end the stats describe.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        frame: usize,
        stats: &Arc<Stats>,
        actions: &mut Vec<Action>,
    ) {
        let buffers = &stats.buffers;
        // They ascend by identity.
        let chosen = self.chosen.and_then(|it| buffers.binary_search_by_key(&it, identity).ok());
        let fullness = |it: &BufferUse| (it.live_bytes - it.unreferenced_bytes, it.objects.len());
        let fullest = || (0..buffers.len()).max_by_key(|&at| fullness(&buffers[at]));
        let Some(row) = chosen.or_else(fullest) else {
            self.maps = BackgroundValue::default();
            CentralPanel::default()
                .show(ui, |ui| ui.label("No buffer holds an object at the end of this frame."));
            return;
        };
        self.chosen.get_or_insert(identity(&buffers[row]));
        let height = (buffers.len().min(10) + 2) as f32 * ROW_HEIGHT;
        Panel::top("buffers").exact_size(height).show(ui, |ui| {
            let selected = Some(row);
            let table =
                Table::new(Id::unique("buffer list"), HEADINGS, buffers.len()).selected(&selected);
            if let Some(row) = table.show(ui, actions, |row| row_cells(&buffers[row])).clicked {
                self.chosen = Some(identity(&buffers[row]));
                self.extent = Extent::Used;
                ui.ctx().request_repaint();
            }
        });
        CentralPanel::default().show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.strong(format!("{} at the end of frame {}", buffers[row].buffer, stats.frame));
                ui.selectable_value(&mut self.extent, Extent::Used, "Used part");
                ui.selectable_value(&mut self.extent, Extent::Whole, "Whole buffer");
            });
            let stats = Arc::clone(stats);
            let extent = self.extent;
            let work =
                move |_: &_| Ok((BufferMap::new(&stats, &stats.buffers[row], extent), stats, row));
            if let Some(Err(failure)) = self.maps.get(ui.ctx(), (frame, row, extent), || work) {
                return style::error(ui, &failure);
            }
            if let Some((_, mapped)) = self.maps.latest() {
                let (map, stats, row) = &**mapped;
                if let Some(range) = map.show(ui, stats, &stats.buffers[*row], actions) {
                    self.extent = Extent::Zoomed(range);
                    ui.ctx().request_repaint();
                }
            }
        });
    }
}
