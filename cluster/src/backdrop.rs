//! The devices, pipelines, buffers and size queries that commands run against.

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};

use crate::{Buffer, BufferId, Device, DeviceId, Event, Pipeline, SizeQuery};

/// Programs may ask for sizes every frame, so only this many different answers are remembered.
pub(crate) const REMEMBERED_QUERIES: usize = 4096;

/// A call that traces rays says itself what its pipeline allows, so old pipelines can be forgotten.
const REMEMBERED_PIPELINES: usize = 1 << 16;

/// Holds back what happens between commands and gives out only the net change, so that a trace
/// can begin at any frame.
#[derive(Default)]
pub struct Backdrop {
    devices: Vec<Device>,
    pipelines: VecDeque<Pipeline>,
    queries: Vec<SizeQuery>,
    known_queries: HashSet<SizeQuery>,
    buffers: BTreeMap<(DeviceId, BufferId), Buffer>,
    told: Told,
}

#[derive(Default)]
struct Told {
    devices: usize,
    pipelines: usize,
    queries: usize,
    buffers: HashSet<(DeviceId, BufferId)>,
    changed: BTreeSet<(DeviceId, BufferId)>,
}

impl Backdrop {
    /// Takes the event in, unless it is of another kind.
    pub fn absorb(&mut self, event: &Event) -> bool {
        match *event {
            Event::Device(ref device) => self.devices.push(device.clone()),
            Event::SizeQuery(query) => self.remember(query),
            Event::Pipeline(ref pipeline) => {
                if self.pipelines.len() == REMEMBERED_PIPELINES {
                    self.pipelines.pop_front();
                    self.told.pipelines = self.told.pipelines.saturating_sub(1);
                }
                self.pipelines.push_back(pipeline.clone());
            }
            Event::Buffer(ref buffer) => {
                self.told.changed.insert((buffer.device, buffer.id));
                self.buffers.insert((buffer.device, buffer.id), buffer.clone());
            }
            Event::BufferDestroyed { device, buffer } => {
                let key = (device, buffer);
                self.buffers.remove(&key);
                if self.told.buffers.contains(&key) {
                    self.told.changed.insert(key);
                } else {
                    self.told.changed.remove(&key);
                }
            }
            _ => return false,
        }
        true
    }

    fn remember(&mut self, query: SizeQuery) {
        if !self.known_queries.insert(query) {
            return;
        }
        self.queries.push(query);
        if self.queries.len() > REMEMBERED_QUERIES {
            self.known_queries.remove(&self.queries.remove(0));
            self.told.queries = self.told.queries.saturating_sub(1);
        }
    }

    /// The events that bring a reader up to date.
    pub fn changes(&mut self) -> Vec<Event> {
        let told = &mut self.told;
        let mut events: Vec<_> =
            self.devices[told.devices..].iter().cloned().map(Event::Device).collect();
        events.extend(self.queries[told.queries..].iter().copied().map(Event::SizeQuery));
        events.extend(self.pipelines.range(told.pipelines..).cloned().map(Event::Pipeline));
        told.pipelines = self.pipelines.len();
        (told.devices, told.queries) = (self.devices.len(), self.queries.len());
        for key in std::mem::take(&mut told.changed) {
            events.push(match self.buffers.get(&key) {
                Some(buffer) => {
                    told.buffers.insert(key);
                    Event::Buffer(buffer.clone())
                }
                None => {
                    told.buffers.remove(&key);
                    Event::BufferDestroyed { device: key.0, buffer: key.1 }
                }
            });
        }
        events
    }

    /// Makes the next [`changes`](Self::changes) start from nothing, for a new trace.
    pub fn start_over(&mut self) {
        self.told = Told { changed: self.buffers.keys().copied().collect(), ..Told::default() };
    }
}
