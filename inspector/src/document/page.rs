//! The commands of one frame, read with all that their records are made from.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, PoisonError};

use cluster::model::Maker;
use cluster::{Address, Buffers, Command, CommandIndex, Event, ObjectId};
use traces::{Depth, Role};

use super::{Document, Found, Survey};
use crate::location::Spot;
use crate::task::{Failure, Watch};

pub struct Loaded {
    pub command: Arc<Command>,
    /// One for each record.
    pub makers: Vec<Arc<Maker>>,
    /// As they were when it ran.
    pub buffers: Arc<Buffers>,
}

impl Loaded {
    /// The buffer that an address is in, and how far.
    pub fn home_of(&self, address: Address) -> Option<String> {
        let around = || self.buffers.around(self.command.header.device, address);
        let buffer = around().find(|buffer| !buffer.name.is_empty()).or(around().next())?;
        Some(format!("{buffer} + {}", address.bytes_after(buffer.range.start)))
    }
}

pub struct Page {
    /// A place in [`Document::frames`].
    pub frame: usize,
    /// By item. A gap has its reason instead.
    commands: BTreeMap<usize, Result<Loaded, String>>,
    /// The items of all commands that records here lead to. One that is carried in may have several.
    items: HashMap<CommandIndex, Vec<(usize, Arc<Command>)>>,
}

impl Page {
    pub fn read(document: &Document, frame: usize, watch: &Watch) -> Result<Self, Failure> {
        let mut trace = document.pager.lock().unwrap_or_else(PoisonError::into_inner);
        let mut page = Self { frame, commands: BTreeMap::new(), items: HashMap::new() };
        let (chosen, mut buffers) = (document.items_of(frame), Arc::<Buffers>::default());
        let wanted = (chosen, Depth::Contents);
        let makers = document.outline.makers(&mut trace, wanted, |(item, role), event, _| {
            match event {
                Event::Command(command) if role != Role::Placing => {
                    let items = page.items.entry(command.header.index).or_default();
                    items.push((item, Arc::clone(command)));
                    if role == Role::Chosen {
                        let (command, buffers) = (Arc::clone(command), Arc::clone(&buffers));
                        page.commands
                            .insert(item, Ok(Loaded { command, makers: Vec::new(), buffers }));
                    }
                }
                Event::Gap(gap) if role == Role::Chosen => {
                    _ = page.commands.insert(item, Err(gap.to_string()))
                }
                Event::Buffer(_) | Event::BufferDestroyed { .. } => {
                    Arc::make_mut(&mut buffers).observe(event);
                }
                _ => {}
            }
            let _ = watch.reached(page.commands.len() as f64 / chosen.len() as f64);
        });
        let mut makers = makers.map_err(|error| document.unreadable(error))?.into_iter();
        for loaded in page.commands.values_mut().flatten() {
            loaded.makers = makers.by_ref().take(loaded.command.len()).collect();
        }
        Ok(page)
    }

    pub fn command(&self, item: usize) -> Result<&Loaded, String> {
        self.commands.get(&item).ok_or_else(String::new)?.as_ref().map_err(String::clone)
    }

    pub fn commands(&self) -> impl DoubleEndedIterator<Item = (usize, &Loaded)> {
        self.commands.iter().filter_map(|(&item, loaded)| Some((item, loaded.as_ref().ok()?)))
    }

    pub fn makers(&self) -> impl Iterator<Item = &Arc<Maker>> {
        self.commands().flat_map(|(_, loaded)| &loaded.makers)
    }

    /// The record that made an object which this frame has or names.
    pub fn spot_of(&self, id: ObjectId) -> Option<Spot> {
        let mut candidates = self.items.get(&id.command)?.iter().rev();
        candidates
            .find_map(|(item, it)| Some(Spot { item: *item, position: it.position_of(id.record)? }))
    }
}

/// The selected command and record, with all that the panes need to show them.
pub struct Selected<'a> {
    pub document: &'a Arc<Document>,
    pub page: &'a Arc<Page>,
    pub survey: &'a Survey,
    pub spot: Spot,
    pub loaded: &'a Loaded,
    /// Absent in a command without records.
    pub maker: Option<&'a Arc<Maker>>,
}

impl<'a> Selected<'a> {
    pub fn new(
        document: &'a Arc<Document>,
        page: &'a Arc<Page>,
        survey: &'a Survey,
        spot: Spot,
    ) -> Result<Self, String> {
        let loaded = page.command(spot.item)?;
        Ok(Self { document, page, survey, spot, loaded, maker: loaded.makers.get(spot.position) })
    }

    /// Those of a record, or without one those of the host's parameters.
    pub fn findings(&self, position: Option<usize>) -> &'a [Found] {
        self.survey.findings_at(self.spot.item, position)
    }

    /// The record that built the selected record's object. That of a move is its source.
    pub fn original(&self) -> Option<Arc<Maker>> {
        Arc::clone(self.maker?).original()
    }
}
