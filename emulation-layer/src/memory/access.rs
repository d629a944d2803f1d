//! Reads and writes of one command, checked against the live buffers.

use std::fmt::Display;
use std::sync::Arc;

use bytemuck::Pod;
use cluster::{Address, AddressRange, Strided};
use gpu::Submitter;
use gpu::layer::AddressSpace;
use parking_lot::Mutex;

use super::copier::Copier;
use super::pages::Pages;
use super::writes::Writes;
use crate::fault::{Cause, Overrun};

/// Memory during one command. Writes wait for [`commit`](Self::commit), so reads see none of them.
pub struct Memory<'a> {
    copier: &'a mut Copier,
    /// Locked during each copy, so that the program cannot free a buffer under it.
    space: &'a Mutex<AddressSpace>,
    live: Arc<[AddressRange]>,
    pages: Pages,
    /// The latest read that crossed the end of a page.
    joined: Vec<u8>,
    writes: Writes,
}

impl<'a> Memory<'a> {
    /// Waits for everything submitted to the queue so far.
    pub fn new(copier: &'a mut Copier, space: &'a Mutex<AddressSpace>) -> gpu::Result<Self> {
        copier.submitter.run(|_| {})?;
        let mut now = space.lock();
        Ok(Self {
            copier,
            space,
            live: now.live(),
            pages: Pages::new(now.buffer_ranges()),
            joined: Vec::new(),
            writes: Writes::default(),
        })
    }

    pub fn submitter(&mut self) -> &mut Submitter {
        &mut self.copier.submitter
    }

    fn is_live(&self, range: AddressRange) -> bool {
        range.position_in(&self.live).is_some()
    }

    /// `None` if any of the range is outside every live buffer.
    pub fn read(&mut self, range: AddressRange) -> gpu::Result<Option<&[u8]>> {
        if !self.is_live(range) {
            return Ok(None);
        }
        self.joined.clear();
        let mut rest = range;
        while rest.size > 0 {
            let front = self.pages.front(self.copier, self.space, rest)?;
            if front.size == range.size {
                return Ok(Some(self.copier.staging.bytes(front)));
            }
            self.joined.extend(self.copier.staging.bytes(front));
            rest = rest.start.offset(front.size).range(rest.size - front.size);
        }
        Ok(Some(&self.joined))
    }

    /// Tells a failed access to `range` as an overrun, if the program gave it a `base` in a live buffer.
    pub fn explain(
        &self,
        cause: Cause,
        what: impl Display,
        range: AddressRange,
        base: Address,
    ) -> Cause {
        let buffer = self.space.lock().buffer_at(base).filter(|it| it.range.end() < range.end());
        match (buffer, cause.address_info()) {
            (Some(buffer), Some(faulting)) => Cause::Overrun(Box::new(Overrun {
                what: what.to_string(),
                range,
                buffer,
                faulting,
            })),
            _ => cause,
        }
    }

    /// All of an array's elements, packed. `name` names the array in a fault.
    pub fn gather_whole(&mut self, name: &'static str, array: &Strided) -> Result<Vec<u8>, Cause> {
        let bytes = self.gather(array)?;
        array.check_whole(name, &bytes).map_err(|problem| {
            let missing = array.count_in(&bytes);
            let what = format!("element {} of {name} with those after it", array.index(missing));
            let range = array.element(missing).hull(array.element(array.count() - 1));
            self.explain(problem.into(), what, range, array.base)
        })?;
        Ok(bytes)
    }

    /// `what` names the value in a fault, and `base` is the start of its array.
    pub fn read_value<T: Pod>(
        &mut self,
        what: &'static str,
        base: Address,
        address: Address,
    ) -> Result<T, Cause> {
        let size = size_of::<T>() as u64;
        let range = address.range(size);
        let outside = Cause::Outside { what, address, size };
        let value = self.read(range)?.map(bytemuck::pod_read_unaligned);
        value.ok_or_else(|| self.explain(outside, what, range, base))
    }

    /// The array's elements, packed, up to the first that is outside every live buffer.
    pub fn gather(&mut self, array: &Strided) -> gpu::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let Some(last) = array.count().checked_sub(1) else { return Ok(bytes) };
        let first = array.element(0).start;
        let size = array.count() as u64 * u64::from(array.element_size);
        let packed = array.stride == array.element_size
            && (array.index(last) - array.index(0)) as usize == last;
        if !(packed && self.append(first.range(size), &mut bytes)?) {
            for position in 0..=last {
                if !self.append(array.element(position), &mut bytes)? {
                    break;
                }
            }
        }
        Ok(bytes)
    }

    fn append(&mut self, range: AddressRange, bytes: &mut Vec<u8>) -> gpu::Result<bool> {
        Ok(self.read(range)?.map(|read| bytes.extend(read)).is_some())
    }

    /// `bytes` is a whole number of words. `what` names the target in a fault, and `base` is the address
    /// that the program gave for it.
    pub fn write(
        &mut self,
        what: &'static str,
        base: Address,
        address: Address,
        bytes: &[u8],
    ) -> Result<(), Cause> {
        self.check_writable(what, base, address.range(bytes.len() as u64))?;
        if !address.is_aligned(4) {
            return Err(Cause::Misaligned { what, address, alignment: 4 });
        }
        Ok(self.writes.add(&mut self.copier.staging, what, address, bytes)?)
    }

    /// Fails as a [`write`](Self::write) to a range without memory would.
    pub fn check_writable(
        &self,
        what: &'static str,
        base: Address,
        range: AddressRange,
    ) -> Result<(), Cause> {
        if self.is_live(range) {
            return Ok(());
        }
        let AddressRange { start: address, size } = range;
        let start = address.range(1).position_in(&self.live);
        let room = start.map_or(0, |at| self.live[at].end().bytes_after(address));
        Err(self.explain(Cause::BadWrite { what, address, size, room }, what, range, base))
    }

    /// Returns the ranges that it has written.
    pub fn commit(self) -> Result<Vec<AddressRange>, Cause> {
        let mut space = self.space.lock();
        self.writes.commit(self.copier, &space.buffer_ranges())
    }
}

impl Drop for Memory<'_> {
    fn drop(&mut self) {
        self.copier.staging.clear();
    }
}
