//! What the bytes of a buffer are used for.

use std::ops::Range;

use super::LiveObject;
use super::measures::ratio;
use super::ranges::{ByteSet, total_size, without};
use crate::identities::{Address, AddressRange};
use crate::text::byte_size;
use crate::trace::Buffer;

/// A buffer that holds objects, or has held some.
#[non_exhaustive]
pub struct BufferUse {
    pub buffer: Buffer,
    /// The objects that start in it, as positions in [`Stats::objects`](super::Stats::objects).
    pub objects: Range<usize>,
    /// How many of those have no known size. They add nothing to the bytes below.
    pub unsized_objects: usize,
    /// The bytes that have memory.
    pub backed_bytes: u64,
    pub live_bytes: u64,
    /// The part of the live bytes that is in objects which no live object names.
    pub unreferenced_bytes: u64,
    /// Bytes that an object once had, and none has now; ascending.
    pub dead: Vec<AddressRange>,
    pub dead_bytes: u64,
    /// The longest run of bytes that have memory and no live object. Unknown if an object's size is.
    pub largest_hole: Option<u64>,
    free_bytes: u64,
}

impl BufferUse {
    /// `all` ascends by device and address. `written` has the bytes that objects of this device have ever had.
    pub(super) fn of(buffer: &Buffer, all: &[LiveObject], written: &ByteSet) -> Option<Self> {
        let end = buffer.range.end();
        let first_at = |address: Address| {
            all.partition_point(|it| (it.device, it.address) < (buffer.device, address))
        };
        let positions = first_at(buffer.range.start)..first_at(end);
        let objects = &all[positions.clone()];
        let written = AddressRange::merge(written.within(buffer.range).collect());
        if objects.is_empty() && written.is_empty() {
            return None;
        }
        let mut live_bytes = 0;
        let mut unreferenced_bytes = 0;
        let mut taken = Vec::with_capacity(objects.len());
        for (position, object) in objects.iter().enumerate() {
            // One of unknown size may reach as far as the next.
            let next = objects.get(position + 1).map_or(end, |next| next.address);
            let room = next.bytes_after(object.address);
            let size = object.size.map(|size| room.min(size.into()));
            taken.push(object.address.range(size.unwrap_or(room)));
            live_bytes += size.unwrap_or(0);
            unreferenced_bytes += size.filter(|_| object.is_unreferenced()).unwrap_or(0);
        }
        let dead = without(&written, &taken);
        let holes = without(&buffer.backed, &taken);
        let unsized_objects = objects.iter().filter(|object| object.size.is_none()).count();
        let largest_hole = holes.iter().map(|hole| hole.size).max().unwrap_or(0);
        Some(Self {
            buffer: buffer.clone(),
            objects: positions,
            unsized_objects,
            backed_bytes: total_size(&buffer.backed),
            live_bytes,
            unreferenced_bytes,
            dead_bytes: total_size(&dead),
            dead,
            largest_hole: (unsized_objects == 0).then_some(largest_hole),
            free_bytes: total_size(&holes),
        })
    }

    /// Its live or its unreferenced bytes for people, who must not take a part for the whole.
    pub fn size_text(&self, bytes: u64) -> String {
        match (self.unsized_objects, bytes) {
            (0, _) => byte_size(bytes),
            (_, 0) => "unknown".to_owned(),
            _ => format!("over {}", byte_size(bytes)),
        }
    }

    /// The share of the free bytes that is outside the largest hole, from 0 to 1.
    pub fn fragmentation(&self) -> Option<f64> {
        let elsewhere = self.free_bytes - self.largest_hole?;
        Some(ratio(elsewhere as f64, self.free_bytes as f64).unwrap_or(0.0))
    }
}
