//! The commands of one frame, read with all that their records are made from.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, PoisonError};

use cluster::model::LinkedRecord;
use cluster::{Address, Buffers, Command, CommandIndex, Event, ObjectId};
use traces::{Depth, Role};

use super::open_trace::Document;
use crate::navigation::RecordRef;
use crate::task::{Failure, TaskMonitor};

pub struct LoadedCommand {
    pub command: Arc<Command>,
    /// One for each record.
    pub records: Vec<Arc<LinkedRecord>>,
    /// As they were when it ran.
    pub buffers: Arc<Buffers>,
}

impl LoadedCommand {
    /// The buffer that an address is in, and how far.
    pub fn place_in_buffer(&self, address: Address) -> Option<String> {
        let around = || self.buffers.around(self.command.header.device, address);
        let buffer = around().find(|buffer| !buffer.name.is_empty()).or(around().next())?;
        Some(format!("{buffer} + {}", address.bytes_after(buffer.range.start)))
    }
}

pub struct LoadedFrame {
    /// A place in [`Document::frames`].
    pub frame: usize,
    /// By item. A gap has its reason instead.
    commands: BTreeMap<usize, Result<LoadedCommand, String>>,
    /// The items of all commands that records here lead to. One that is carried in may have several.
    items: HashMap<CommandIndex, Vec<(usize, Arc<Command>)>>,
}

impl LoadedFrame {
    pub fn read(document: &Document, frame: usize, monitor: &TaskMonitor) -> Result<Self, Failure> {
        let mut trace = document.frame_reader.lock().unwrap_or_else(PoisonError::into_inner);
        let mut loaded_frame = Self { frame, commands: BTreeMap::new(), items: HashMap::new() };
        let chosen = document.items_of(frame);
        let mut buffers = Arc::<Buffers>::default();
        let wanted = (chosen, Depth::Contents);
        let records =
            document.outline.linked_records(&mut trace, wanted, |(item, role), event, _| {
                match event {
                    Event::Command(command) if role != Role::Placing => {
                        let items = loaded_frame.items.entry(command.header.index).or_default();
                        items.push((item, Arc::clone(command)));
                        if role == Role::Chosen {
                            let command = Arc::clone(command);
                            let buffers = Arc::clone(&buffers);
                            loaded_frame.commands.insert(
                                item,
                                Ok(LoadedCommand { command, records: Vec::new(), buffers }),
                            );
                        }
                    }
                    Event::Gap(gap) if role == Role::Chosen => {
                        _ = loaded_frame.commands.insert(item, Err(gap.to_string()))
                    }
                    Event::Buffer(_) | Event::BufferDestroyed { .. } => {
                        Arc::make_mut(&mut buffers).observe(event);
                    }
                    _ => {}
                }
                let _ = monitor
                    .report_progress(loaded_frame.commands.len() as f64 / chosen.len() as f64);
            });
        let mut records = records.map_err(|error| document.unreadable(error))?.into_iter();
        for loaded in loaded_frame.commands.values_mut().flatten() {
            loaded.records = records.by_ref().take(loaded.command.len()).collect();
        }
        Ok(loaded_frame)
    }

    pub fn command(&self, item: usize) -> Result<&LoadedCommand, String> {
        self.commands.get(&item).ok_or_else(String::new)?.as_ref().map_err(String::clone)
    }

    pub fn commands(&self) -> impl DoubleEndedIterator<Item = (usize, &LoadedCommand)> {
        self.commands.iter().filter_map(|(&item, loaded)| Some((item, loaded.as_ref().ok()?)))
    }

    pub fn records(&self) -> impl Iterator<Item = &Arc<LinkedRecord>> {
        self.commands().flat_map(|(_, loaded)| &loaded.records)
    }

    /// The record that made an object which this frame has or names.
    pub fn locate(&self, id: ObjectId) -> Option<RecordRef> {
        let mut candidates = self.items.get(&id.command)?.iter().rev();
        candidates.find_map(|(item, it)| {
            Some(RecordRef { item: *item, position: it.position_of(id.record)? })
        })
    }
}
