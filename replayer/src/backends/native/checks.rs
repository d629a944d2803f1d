//! Compares the addresses and sizes that a driver wrote with what it promised.

use cluster::{AddressRange, Mode, ObjectKind};

use super::object::NativeRecord;
use super::prepared::PreparedCommand;
use crate::verdict::Verdict;

/// A command that has run, and what the driver had said of it.
pub struct Outputs<'a, 'r> {
    pub ran: &'a PreparedCommand,
    pub records: &'a [NativeRecord<'r>],
    pub verdict: &'a Verdict,
    pub kind: ObjectKind,
    pub alignment: u64,
    /// What `COMPUTE_SIZES` gave for each record. It may be empty.
    pub computed: &'a [Option<u64>],
}

impl Outputs<'_, '_> {
    /// The index of each replayed record whose outputs are wrong, and how.
    pub fn mistakes(&self) -> Vec<(usize, String)> {
        let mut wrong = Vec::new();
        let mut placed = Vec::new();
        // One invalid record may take the room of the others.
        let is_sure = self.verdict.is_sure();
        for (index, record) in self.records.iter().enumerate() {
            if !self.verdict.is_sure_of(record.position) {
                continue;
            }
            let size = self.ran.arena.size(index);
            let is_placed_by_driver = is_sure && self.ran.input().mode == Mode::Implicit;
            let address = self.ran.arena.address(index).filter(|_| is_placed_by_driver);
            let object = address.map(|address| address.range(size.unwrap_or(1)));
            let of_size = size.and_then(|size| self.wrong_size(index, size));
            match of_size.or_else(|| self.wrong_place(object?)) {
                Some(message) => wrong.push((index, message)),
                None => placed.extend(object.map(|object| (object, index))),
            }
        }
        placed.sort_unstable();
        for [(first, _), (second, index)] in placed.array_windows().copied() {
            if first.end() > second.start {
                let AddressRange { start, size } = first;
                let kind = self.kind;
                let message = format!(
                    "the {kind} at {} overlaps the one of {size} bytes at {start}",
                    second.start
                );
                wrong.push((index, message));
            }
        }
        wrong
    }

    fn wrong_size(&self, index: usize, size: u64) -> Option<String> {
        let kind = self.kind;
        let computed = self.computed.get(index).copied().flatten();
        let promised = computed.unwrap_or(u64::MAX).min(self.ran.bounds[index]);
        let source = if computed == Some(promised) { "COMPUTE_SIZES" } else { "the size query" };
        (size > promised).then(|| {
            format!("the {kind} is said to take {size} bytes, more than the {promised} that were promised by {source}")
        })
    }

    fn wrong_place(&self, object: AddressRange) -> Option<String> {
        let Self { kind, alignment, .. } = self;
        let AddressRange { start, size } = object;
        let room = self.ran.destinations.objects.range;
        if !start.0.is_multiple_of(*alignment) {
            return Some(format!(
                "the {kind} was put at {start}, which is not aligned to {alignment} bytes"
            ));
        }
        (!room.contains(object)).then(|| {
            format!(
                "the {kind}, {size} bytes at {start}, is not within the {} bytes at {}",
                room.size, room.start
            )
        })
    }
}
