//! The parts of buffers that have memory, with an index for each way in which they can lose it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use ash::vk;
use cluster::{Address, AddressRange};

use super::coverage::Coverage;
use super::range_set::{RangeSet, between};

/// A submit's place among all submits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SubmitId(pub u64);

/// A whole buffer, or the pages of one sparse bind. It is never empty.
#[derive(Clone, Copy)]
pub struct Part {
    pub buffer: vk::Buffer,
    pub range: AddressRange,
    pub memory: vk::DeviceMemory,
    /// The program has unbound it, but work up to this submit may still read it.
    pub kept_until: Option<SubmitId>,
}

/// A part's buffer and start.
type Key = (vk::Buffer, Address);

#[derive(Default)]
pub struct Parts {
    all: BTreeMap<Key, Part>,
    by_memory: BTreeSet<(vk::DeviceMemory, Key)>,
    being_unbound: BTreeSet<(SubmitId, Key)>,
    backed: HashMap<vk::Buffer, RangeSet>,
    pub coverage: Coverage,
    /// Counts the changes.
    pub version: u64,
}

impl Parts {
    /// The part overlaps no other of its buffer.
    pub fn insert(&mut self, part: Part) {
        let key = (part.buffer, part.range.start);
        self.all.insert(key, part);
        self.by_memory.insert((part.memory, key));
        if let Some(submit_id) = part.kept_until {
            self.being_unbound.insert((submit_id, key));
        }
        self.backed.entry(part.buffer).or_default().insert(part.range);
        self.coverage.add(part.range);
        self.version += 1;
    }

    fn take(&mut self, key: Key) -> Option<Part> {
        let part = self.all.remove(&key)?;
        self.by_memory.remove(&(part.memory, key));
        if let Some(submit_id) = part.kept_until {
            self.being_unbound.remove(&(submit_id, key));
        }
        self.backed.entry(part.buffer).or_default().remove(part.range);
        self.coverage.remove(part.range);
        self.version += 1;
        Some(part)
    }

    fn take_all(&mut self, keys: Vec<Key>) -> Vec<Part> {
        keys.into_iter().filter_map(|key| self.take(key)).collect()
    }

    /// Where a buffer has memory, merged.
    pub fn backed(&self, buffer: vk::Buffer) -> Vec<AddressRange> {
        self.backed.get(&buffer).map_or(Vec::new(), |set| set.ranges().collect())
    }

    /// Takes out whatever has memory in a range of a buffer, and splits the parts at its ends.
    pub fn take_range(&mut self, buffer: vk::Buffer, range: AddressRange) -> Vec<Part> {
        if range.size == 0 {
            return Vec::new();
        }
        let earlier = self.all.range((buffer, Address::NULL)..(buffer, range.end())).rev();
        let touched = earlier.take_while(|(_, part)| part.range.end() > range.start);
        let mut taken = self.take_all(touched.map(|(&key, _)| key).collect());
        for part in &mut taken {
            let whole = part.range;
            part.range = between(whole.start.max(range.start), whole.end().min(range.end()));
            if whole.start < range.start {
                self.insert(Part { range: between(whole.start, range.start), ..*part });
            }
            if range.end() < whole.end() {
                self.insert(Part { range: between(range.end(), whole.end()), ..*part });
            }
        }
        taken
    }

    pub fn take_buffer(&mut self, buffer: vk::Buffer) -> Vec<Part> {
        let taken = self.take_range(buffer, Address::NULL.range(u64::MAX));
        self.backed.remove(&buffer);
        taken
    }

    pub fn take_memory(&mut self, memory: vk::DeviceMemory) -> Vec<Part> {
        let later = self.by_memory.range((memory, Key::default())..);
        let bound = later.take_while(|(other, _)| *other == memory);
        self.take_all(bound.map(|&(_, key)| key).collect())
    }

    pub fn has_unbinds_waiting(&self) -> bool {
        !self.being_unbound.is_empty()
    }

    /// Takes out the unbound parts that only work before `unfinished` could read.
    pub fn take_unbound(&mut self, unfinished: Option<SubmitId>) -> Vec<Part> {
        let waiting = self.being_unbound.iter();
        let over = waiting.take_while(|(last, _)| unfinished.is_none_or(|first| *last < first));
        self.take_all(over.map(|&(_, key)| key).collect())
    }
}
