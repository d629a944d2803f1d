//! Lays out everything that one command reads in a single buffer.

use cluster::{Address, AddressRange, Strided};

use crate::error::Error;

const MAX_SIZE: u64 = 4 << 30;

/// An array keeps its address modulo this, so that it stays as aligned, or as odd, as it was.
const KEPT_ALIGNMENT: u64 = 32;

/// A place in the arena, which has no address until its size is known.
#[derive(Clone, Copy, Default)]
pub struct Offset(pub u64);

#[derive(Default)]
pub struct ArenaPlan {
    size: u64,
}

impl ArenaPlan {
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Room for `count` elements that are `stride` apart.
    pub fn array(&mut self, count: usize, stride: u64, element_size: u64) -> Result<Offset, Error> {
        let size =
            stride.max(element_size).checked_mul(count.max(1) as u64).ok_or(Error::TooLarge)?;
        self.aligned_like(Address::NULL.range(size))
    }

    fn aligned_like(&mut self, captured: AddressRange) -> Result<Offset, Error> {
        let start = self.size.next_multiple_of(KEPT_ALIGNMENT) + captured.start.0 % KEPT_ALIGNMENT;
        self.size = start
            .checked_add(captured.size)
            .filter(|&end| end <= MAX_SIZE)
            .ok_or(Error::TooLarge)?;
        Ok(Offset(start))
    }

    /// Room for these ranges of the captured address space. Those that overlap there overlap here,
    /// so a mesh that many clusters index is laid out once. The one that holds `last` comes last.
    pub fn ranges(
        &mut self,
        ranges: Vec<AddressRange>,
        last: Option<AddressRange>,
    ) -> Result<RangeMap, Error> {
        let ranges = AddressRange::merge(ranges);
        let last = last.and_then(|last| last.position_in(&ranges));
        let mut offsets = vec![Offset::default(); ranges.len()];
        for at in (0..ranges.len()).filter(|&at| Some(at) != last).chain(last) {
            offsets[at] = self.aligned_like(ranges[at])?;
        }
        Ok(RangeMap { ranges, offsets })
    }
}

/// Where ranges of the captured address space are in the arena.
pub struct RangeMap {
    ranges: Vec<AddressRange>,
    offsets: Vec<Offset>,
}

/// The bytes of the arena, and where they will be.
pub struct ArenaImage {
    pub address: Address,
    pub bytes: Vec<u8>,
}

impl ArenaImage {
    pub fn address_of(&self, offset: Offset) -> Address {
        self.address.offset(offset.0)
    }

    pub fn put(&mut self, offset: Offset, bytes: &[u8]) {
        self.bytes[offset.0 as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    /// Writes an array's elements to their new places, and returns its new base. That may lie
    /// before the arena, since a cluster need not use index 0.
    pub fn scatter(
        &mut self,
        range_map: &RangeMap,
        array: &Strided,
        packed: &[u8],
    ) -> Option<Address> {
        let span = array.span(packed)?;
        let at = span.position_in(&range_map.ranges)?;
        let offset_of = |address: Address| {
            range_map.offsets[at].0.wrapping_add(address.bytes_after(range_map.ranges[at].start))
        };
        // Elements that touch each other are one long one.
        let is_solid = array.stride == array.element_size && span.size == packed.len() as u64;
        let size = if is_solid { packed.len() } else { array.element_size as usize };
        for (position, element) in packed.chunks_exact(size).take(array.count()).enumerate() {
            let offset = offset_of(array.element(position).start) as usize;
            self.bytes
                .get_mut(offset..offset.checked_add(element.len())?)?
                .copy_from_slice(element);
        }
        Some(self.address.offset(offset_of(array.base)))
    }
}
