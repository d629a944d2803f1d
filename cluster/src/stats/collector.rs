//! Follows a trace. It measures nothing until it is asked, so objects that die before then cost little.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ranges::ByteSet;
use super::rebuilds::{InputHash, InputHasher, Rebuilds};
use super::snapshot::{MeasureCache, link};
use super::{BufferUse, LiveObject, Stats};
use crate::identities::{AddressRange, BufferId, DeviceId, Frame};
use crate::objects::model::LinkedRecord;
use crate::objects::{History, placeholders};
use crate::trace::{Buffer, Command, Event};

/// What is kept of a live object.
#[derive(Clone)]
struct Built {
    record: Arc<LinkedRecord>,
    input: InputHash,
    unchanged_frames: u32,
}

#[derive(Default)]
struct DeviceUse {
    buffers: BTreeMap<BufferId, Buffer>,
    /// The bytes that objects have had since they got their memory.
    written: ByteSet,
    rebuilds: Rebuilds,
}

/// Takes the events of a trace in order, and gives [`Stats`] after any of them.
#[derive(Default)]
pub struct Collector {
    history: History<Built>,
    devices: BTreeMap<DeviceId, DeviceUse>,
    frame: Frame,
    gaps: u64,
}

impl Collector {
    pub fn observe(&mut self, event: Event) {
        self.history.observe(&event);
        let device = self.devices.entry(event.device()).or_default();
        match event {
            Event::Buffer(buffer) => _ = device.buffers.insert(buffer.id, buffer),
            Event::BufferDestroyed { buffer, .. } => _ = device.buffers.remove(&buffer),
            Event::Released { range, .. } => device.written.remove(range),
            Event::Gap(gap) => {
                self.gaps += 1;
                self.frame = gap.frame;
            }
            Event::Command(command) => {
                self.frame = command.header.frame;
                apply(&mut self.history, device, &Arc::new(command));
            }
            Event::Device(_)
            | Event::SizeQuery(_)
            | Event::Pipeline(_)
            | Event::DeviceLost { .. } => {}
        }
    }

    pub fn stats(&self) -> Stats {
        let mut measures = MeasureCache::default();
        let placed = self.history.objects().filter(|it| !placeholders::is_placeholder(it.1));
        let objects = placed.map(|(device, address, object)| {
            let Built { record, unchanged_frames, .. } = &object.payload;
            LiveObject {
                id: object.id,
                kind: object.kind,
                device,
                address,
                size: object.size,
                record: Arc::clone(record),
                parts: Vec::new(),
                references: 0,
                age: self.frame.0.saturating_sub(record.command.header.frame.0),
                unchanged_frames: *unchanged_frames,
                measures: measures.get(record),
            }
        });
        let mut objects: Vec<_> = objects.collect();
        link(&mut objects);
        let mut buffers = Vec::new();
        for device in self.devices.values() {
            let all = device.buffers.values();
            buffers.extend(all.filter_map(|it| BufferUse::of(it, &objects, &device.written)));
        }
        Stats { frame: self.frame, objects, buffers, gaps: self.gaps }
    }
}

fn apply(history: &mut History<Built>, device: &mut DeviceUse, command: &Arc<Command>) {
    let header = &command.header;
    if !header.carried {
        device.rebuilds.enter(header.frame);
    }
    let mut hasher = InputHasher::new(&header.parameters.input);
    let mut named_inputs = Vec::new();
    let mut written = Vec::new();
    history.apply(command, |history, position| {
        let address = command.addresses[position];
        let size = command.sizes.get(position).copied();
        let mut write = |size: Option<u32>| {
            written.extend(size.filter(|_| !address.is_null()).map(|it| address.range(it.into())))
        };
        if let Some(Ok(source)) = history.source_of_move(command, position) {
            write(size.or(source.size));
            return source.payload.clone();
        }
        write(size);

        let record = command.record(position);
        let mut named = Vec::new();
        let mut template = None;
        named_inputs.clear();
        for (address, kind) in record.named_objects() {
            let object = history.resolve(header.device, address, kind).ok();
            named.push(object.map(|it| Arc::clone(&it.payload.record)));
            named_inputs.push(object.map(|it| it.payload.input).unwrap_or_default());
            template = template.or_else(|| object?.template.clone());
        }
        let input = hasher.hash(&record, &named_inputs);
        // Nothing can be said of input that the trace lacks.
        let is_known = !header.carried
            && record.named_objects().zip(&named).all(|(it, to)| it.0.is_null() || to.is_some());
        Built {
            unchanged_frames: if is_known { device.rebuilds.add(input) } else { 0 },
            record: Arc::new(LinkedRecord {
                command: Arc::clone(command),
                position,
                template,
                named,
            }),
            input,
        }
    });
    for range in AddressRange::merge(written) {
        device.written.add(range);
    }
}
