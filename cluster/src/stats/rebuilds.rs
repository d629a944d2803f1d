//! Finds the objects that are built frame after frame from the same input.

use std::collections::HashMap;
use std::ops::Range;

use foldhash::fast::RandomState;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::identities::Frame;
use crate::operations::INSTANCE_SIZE;
use crate::record::{Input, Record, Source};
use crate::vk::layout::Kind;

/// Stands for all that an object is made from, wherever in memory that was.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct InputHash(u64);

/// Hashes the records of one command.
pub struct InputHasher {
    seed: u64,
    address_bytes: Vec<Range<usize>>,
    without_addresses: Vec<u8>,
}

impl InputHasher {
    pub fn new(input: &Input) -> Self {
        let fields = input.operation.record_layout().fields();
        let addresses = fields.filter(|field| field.kind == Kind::Address);
        let format = input.vertex_format().map_or(0, |format| format.to_vulkan());
        let options = [input.operation.trace_code(), input.flags, format].map(u32::to_le_bytes);
        Self {
            seed: xxh3_64_with_seed(options.as_flattened(), 0),
            address_bytes: addresses.map(|field| field.byte_range()).collect(),
            without_addresses: Vec::new(),
        }
    }

    /// `named` has a hash for each object that the record names. Their order makes no difference,
    /// since shaders append to such lists as their threads come.
    pub fn hash(&mut self, record: &Record<'_>, named: &[InputHash]) -> InputHash {
        self.without_addresses.clear();
        self.without_addresses.extend(record.bytes);
        for bytes in &self.address_bytes {
            self.without_addresses[bytes.clone()].fill(0);
        }
        let mut hash = xxh3_64_with_seed(&self.without_addresses, self.seed);
        if record.has_instances() {
            for (instance, bottom_level) in record.instances().zip(named) {
                let without_reference = &instance.0[..INSTANCE_SIZE - size_of::<u64>()];
                hash = hash.wrapping_add(xxh3_64_with_seed(without_reference, bottom_level.0));
            }
            return InputHash(hash);
        }
        for source in Source::ALL {
            let holds_addresses = matches!(source, Source::References | Source::Structs);
            if !holds_addresses && !record.arrays[source].is_empty() {
                hash = xxh3_64_with_seed(record.arrays[source], hash);
            }
        }
        let parts = named.iter().map(|part| part.0).fold(0, u64::wrapping_add);
        InputHash(xxh3_64_with_seed(&parts.to_le_bytes(), hash))
    }
}

/// What one device has built in its latest frame and in the one before, each with its count of unchanged frames.
#[derive(Default)]
pub struct Rebuilds {
    frame: Frame,
    latest: HashMap<InputHash, u32, RandomState>,
    before: HashMap<InputHash, u32, RandomState>,
}

impl Rebuilds {
    pub fn enter(&mut self, frame: Frame) {
        if frame <= self.frame {
            return;
        }
        std::mem::swap(&mut self.latest, &mut self.before);
        self.latest.clear();
        if frame.0 - self.frame.0 > 1 {
            self.before.clear();
        }
        self.frame = frame;
    }

    /// Notes a build, and gives the number of frames in a row before this one that had the same.
    pub fn add(&mut self, hash: InputHash) -> u32 {
        let unchanged_frames = self.before.get(&hash).map_or(0, |count| count.saturating_add(1));
        self.latest.insert(hash, unchanged_frames);
        unchanged_frames
    }
}
