//! The devices, pipelines, buffers and size queries that commands run against.

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};

use crate::identities::{BufferId, DeviceId};
use crate::trace::{Buffer, Device, Event, Pipeline, SizeQuery};

/// Programs may ask for sizes every frame, so only this many different answers are remembered.
pub(crate) const REMEMBERED_QUERIES: usize = 4096;

/// A call that traces rays says itself what its pipeline allows, so old pipelines can be forgotten.
const REMEMBERED_PIPELINES: usize = 1 << 16;

/// Holds back what happens between commands and gives out only the net change, so that a trace
/// can begin at any frame.
#[derive(Default)]
pub struct DeviceState {
    devices: Vec<Device>,
    pipelines: VecDeque<Pipeline>,
    queries: Vec<SizeQuery>,
    known_queries: HashSet<SizeQuery>,
    buffers: BTreeMap<(DeviceId, BufferId), Buffer>,
    reported: Reported,
}

/// What [`DeviceState::changes`] has given out so far.
#[derive(Default)]
struct Reported {
    devices: usize,
    pipelines: usize,
    queries: usize,
    buffers: HashSet<(DeviceId, BufferId)>,
    changed: BTreeSet<(DeviceId, BufferId)>,
}

impl DeviceState {
    /// Takes the event in, unless it is of another kind.
    pub fn absorb(&mut self, event: &Event) -> bool {
        match *event {
            Event::Device(ref device) => self.devices.push(device.clone()),
            Event::SizeQuery(query) => self.remember(query),
            Event::Pipeline(ref pipeline) => {
                if self.pipelines.len() == REMEMBERED_PIPELINES {
                    self.pipelines.pop_front();
                    self.reported.pipelines = self.reported.pipelines.saturating_sub(1);
                }
                self.pipelines.push_back(pipeline.clone());
            }
            Event::Buffer(ref buffer) => {
                self.reported.changed.insert((buffer.device, buffer.id));
                self.buffers.insert((buffer.device, buffer.id), buffer.clone());
            }
            Event::BufferDestroyed { device, buffer } => {
                let key = (device, buffer);
                self.buffers.remove(&key);
                if self.reported.buffers.contains(&key) {
                    self.reported.changed.insert(key);
                } else {
                    self.reported.changed.remove(&key);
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
            self.reported.queries = self.reported.queries.saturating_sub(1);
        }
    }

    /// The events that bring a reader up to date.
    pub fn changes(&mut self) -> Vec<Event> {
        let reported = &mut self.reported;
        let mut events: Vec<_> =
            self.devices[reported.devices..].iter().cloned().map(Event::Device).collect();
        events.extend(self.queries[reported.queries..].iter().copied().map(Event::SizeQuery));
        events.extend(self.pipelines.range(reported.pipelines..).cloned().map(Event::Pipeline));
        reported.pipelines = self.pipelines.len();
        reported.devices = self.devices.len();
        reported.queries = self.queries.len();
        for key in std::mem::take(&mut reported.changed) {
            events.push(match self.buffers.get(&key) {
                Some(buffer) => {
                    reported.buffers.insert(key);
                    Event::Buffer(buffer.clone())
                }
                None => {
                    reported.buffers.remove(&key);
                    Event::BufferDestroyed { device: key.0, buffer: key.1 }
                }
            });
        }
        events
    }

    /// Makes the next [`changes`](Self::changes) start from nothing, for a new trace.
    pub fn start_over(&mut self) {
        self.reported =
            Reported { changed: self.buffers.keys().copied().collect(), ..Reported::default() };
    }
}
