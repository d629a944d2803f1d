//! Reads and writes of one command, checked against the live buffers.

use std::fmt::Display;
use std::sync::Arc;

use bytemuck::Pod;
use cluster::{Address, AddressRange, Strided};
use foldhash::HashMap;
use gpu::Submitter;
use gpu::layer::AddressSpace;
use parking_lot::Mutex;

use super::copier::{Copier, MAX_RUNS, RUN_SIZE, STAGING_SIZE, runs};
use crate::fault::{Cause, Overrun};

/// Reads fetch a whole page, since each trip to the GPU costs far more than its bytes.
const PAGE_SIZE: u64 = 128 << 10;

const MOST_PAGES_AT_ONCE: usize = 8;
const MOST_SPARE_PAGES: usize = 1024;

struct PendingWrite {
    /// Names the target in a fault.
    what: &'static str,
    address: Address,
    bytes: Vec<u8>,
}

impl PendingWrite {
    fn end(&self) -> Address {
        self.address.offset(self.bytes.len() as u64)
    }
}

/// Memory during one command. Writes wait for [`commit`](Self::commit), so reads see none of them.
pub struct Memory<'a> {
    copier: &'a mut Copier,
    /// Locked during each copy, so that the program cannot free a neighbouring buffer under it.
    space: &'a Mutex<AddressSpace>,
    live: Arc<[AddressRange]>,
    pages: HashMap<u64, Vec<u8>>,
    writes: Vec<PendingWrite>,
    /// For each kind of write, the place of the latest.
    latest_writes: Vec<usize>,
}

impl<'a> Memory<'a> {
    /// Waits for everything submitted to the queue so far.
    pub fn new(copier: &'a mut Copier, space: &'a Mutex<AddressSpace>) -> gpu::Result<Self> {
        copier.submitter.run(|_| {})?;
        let live = space.lock().live();
        Ok(Self {
            copier,
            space,
            live,
            pages: HashMap::default(),
            writes: Vec::new(),
            latest_writes: Vec::new(),
        })
    }

    pub fn submitter(&mut self) -> &mut Submitter {
        &mut self.copier.submitter
    }

    fn is_live(&self, range: AddressRange) -> bool {
        range.position_in(&self.live).is_some()
    }

    /// `None` if any of the range is outside every live buffer.
    pub fn read(&mut self, range: AddressRange) -> gpu::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        Ok(self.append(range, &mut bytes)?.then_some(bytes))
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
        let bytes = self.read(range)?.ok_or_else(|| self.explain(outside, what, range, base))?;
        Ok(bytemuck::pod_read_unaligned(&bytes))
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
        if !self.is_live(range) {
            return Ok(false);
        }
        let mut at = range.start.0;
        let end = range.end().0;
        while at < end {
            let page = at / PAGE_SIZE;
            let offset = at % PAGE_SIZE;
            if !self.pages.contains_key(&page) {
                self.fetch(page)?;
            }
            let size = (PAGE_SIZE - offset).min(end - at);
            bytes.extend(&self.pages[&page][offset as usize..][..size as usize]);
            at += size;
        }
        Ok(true)
    }

    /// Reads a page, and more after it if the command is going through memory in order.
    fn fetch(&mut self, first_page: u64) -> gpu::Result<()> {
        let is_cached = |page: &u64| self.pages.contains_key(page);
        let before = (0..first_page).rev().take(MOST_PAGES_AT_ONCE).take_while(is_cached).count();
        let count =
            (first_page..).take(before.max(1)).take_while(|it| !is_cached(it)).count() as u64;
        let pages = Address(first_page * PAGE_SIZE).range(count * PAGE_SIZE);

        // Only the parts that have memory behind them can be copied.
        let mut space = self.space.lock();
        let live = space.live();
        let first = live.partition_point(|range| range.end() <= pages.start);
        let staging = self.copier.staging.address();
        let part = |range: &AddressRange| {
            let start = Address(range.start.max(pages.start).0 & !3);
            let size = range.end().min(pages.end()).bytes_after(start);
            runs(start, staging.offset(start.bytes_after(pages.start)), size)
        };
        let parts =
            live[first..].iter().take_while(|range| range.start < pages.end()).flat_map(part);
        self.copier.copy(&parts.collect::<Vec<_>>())?;
        for position in 0..count {
            let mut page =
                self.copier.spare_pages.pop().unwrap_or_else(|| vec![0; PAGE_SIZE as usize]);
            self.copier.staging.read_into(position * PAGE_SIZE, &mut page);
            self.pages.insert(first_page + position, page);
        }
        Ok(())
    }

    /// `bytes` is a whole number of words. `what` names the target in a fault, and `base` is the address
    /// that the program gave for it.
    pub fn write(
        &mut self,
        what: &'static str,
        base: Address,
        address: Address,
        bytes: Vec<u8>,
    ) -> Result<(), Cause> {
        let size = bytes.len() as u64;
        if !self.is_live(address.range(size)) {
            let start = address.range(1).position_in(&self.live);
            let room = start.map_or(0, |at| self.live[at].end().bytes_after(address));
            let cause = Cause::BadWrite { what, address, size, room };
            return Err(self.explain(cause, what, address.range(size), base));
        }
        if !address.is_aligned(4) {
            return Err(Cause::Misaligned { what, address });
        }
        // Objects, addresses and sizes each tend to follow one another, and one long run is far cheaper.
        let latest = self.latest_writes.iter_mut().find(|at| self.writes[**at].what == what);
        match latest {
            Some(&mut at) if self.writes[at].end() == address => {
                self.writes[at].bytes.extend(bytes);
                return Ok(());
            }
            Some(at) => *at = self.writes.len(),
            None => self.latest_writes.push(self.writes.len()),
        }
        self.writes.push(PendingWrite { what, address, bytes });
        Ok(())
    }

    /// Returns the ranges that it has written.
    pub fn commit(self) -> Result<Vec<AddressRange>, Cause> {
        let mut space = self.space.lock();
        let live = space.live();
        let staging = self.copier.staging.address();
        let mut batch = Vec::new();
        let mut used = 0;
        for PendingWrite { address, bytes, .. } in &self.writes {
            let size = bytes.len() as u64;
            if address.range(size).position_in(&live).is_none() {
                return Err(Cause::Outside {
                    what: "memory freed during the command",
                    address: *address,
                    size,
                });
            }
            for (offset, piece) in
                (0..).step_by(RUN_SIZE as usize).zip(bytes.chunks(RUN_SIZE as usize))
            {
                if batch.len() == MAX_RUNS || used + RUN_SIZE > STAGING_SIZE {
                    self.copier.copy(&std::mem::take(&mut batch))?;
                    used = 0;
                }
                self.copier.staging.write(used, piece);
                batch.extend(runs(
                    staging.offset(used),
                    address.offset(offset),
                    piece.len() as u64,
                ));
                used += piece.len() as u64;
            }
        }
        self.copier.copy(&batch)?;
        Ok(self.writes.iter().map(|it| it.address.range(it.bytes.len() as u64)).collect())
    }
}

impl Drop for Memory<'_> {
    fn drop(&mut self) {
        let spare = &mut self.copier.spare_pages;
        let room = MOST_SPARE_PAGES - spare.len();
        spare.extend(std::mem::take(&mut self.pages).into_values().take(room));
    }
}
