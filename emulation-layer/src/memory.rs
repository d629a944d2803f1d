//! The program's GPU memory as the host sees it: checked against live buffers, and copied by a shader.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use bytemuck::{Pod, Zeroable};
use cluster::{Address, AddressRange, Strided};
use gpu::layer::AddressSpace;
use gpu::{Buffer, Gpu, Pipeline, Place, Submitter};
use parking_lot::Mutex;

use crate::fault::Cause;

/// Reads fetch a whole page, since each trip to the GPU costs far more than its bytes.
const PAGE_SIZE: u64 = 128 << 10;
const STAGING_SIZE: u64 = 8 << 20;
/// The most that one workgroup copies.
const RUN_SIZE: u64 = 16 << 10;
/// Every device can dispatch 65,535 workgroups.
const MAX_RUNS: usize = 65_535;

/// As in copy.comp.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Run {
    from: u64,
    to: u64,
    words: u32,
    unused: u32,
}

fn runs(from: Address, to: Address, size: u64) -> impl Iterator<Item = Run> {
    (0..size).step_by(RUN_SIZE as usize).map(move |offset| Run {
        from: from.offset(offset).0,
        to: to.offset(offset).0,
        words: (size - offset).min(RUN_SIZE).div_ceil(4) as u32,
        unused: 0,
    })
}

/// What one queue needs in order to move bytes between the host and device addresses.
pub struct Copier {
    pub submitter: Submitter,
    pipeline: Pipeline,
    staging: Buffer,
    runs: Buffer,
}

impl Copier {
    /// # Safety
    /// As for [`Submitter::new`].
    pub unsafe fn new(gpu: &Arc<Gpu>, queue: vk::Queue, family: u32) -> gpu::Result<Self> {
        Ok(Self {
            // SAFETY: as this function's own.
            submitter: unsafe { Submitter::new(gpu, queue, family) }?,
            pipeline: Pipeline::new(
                gpu,
                include_bytes!(concat!(env!("OUT_DIR"), "/copy.spv")),
                8,
                &[],
            )?,
            staging: Buffer::new(gpu, STAGING_SIZE, Place::Readback)?,
            runs: Buffer::new(gpu, (MAX_RUNS * size_of::<Run>()) as u64, Place::Upload)?,
        })
    }

    fn copy(&mut self, runs: &[Run]) -> gpu::Result<()> {
        if runs.is_empty() {
            return Ok(());
        }
        self.runs.write(0, bytemuck::cast_slice(runs));
        self.submitter.run(|recorder| {
            recorder.dispatch(&self.pipeline, &self.runs.address().0, runs.len() as u32)
        })
    }
}

/// Memory during one command. Writes wait for [`commit`](Self::commit), so reads see none of them.
pub struct Memory<'a> {
    copier: &'a mut Copier,
    /// Locked during each copy, so that the program cannot free a neighbouring buffer under it.
    space: &'a Mutex<AddressSpace>,
    live: Arc<[AddressRange]>,
    pages: HashMap<u64, Vec<u8>>,
    writes: Vec<(&'static str, Address, Vec<u8>)>,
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
            pages: HashMap::new(),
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

    /// The array's elements, packed, up to the first that is outside every live buffer.
    pub fn gather(&mut self, array: &Strided) -> gpu::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let Some(last) = array.count().checked_sub(1) else { return Ok(bytes) };
        let (first, size) =
            (array.element(0).start, array.count() as u64 * u64::from(array.element_size));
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
        let (mut at, end) = (range.start.0, range.end().0);
        while at < end {
            let (page, offset) = (at / PAGE_SIZE, at % PAGE_SIZE);
            if !self.pages.contains_key(&page) {
                let fetched = self.fetch(Address(page * PAGE_SIZE).range(PAGE_SIZE))?;
                self.pages.insert(page, fetched);
            }
            let size = (PAGE_SIZE - offset).min(end - at);
            bytes.extend(&self.pages[&page][offset as usize..][..size as usize]);
            at += size;
        }
        Ok(true)
    }

    /// Copies the parts of a page that have memory behind them.
    fn fetch(&mut self, page: AddressRange) -> gpu::Result<Vec<u8>> {
        let mut space = self.space.lock();
        let live = space.live();
        let first = live.partition_point(|range| range.end() <= page.start);
        let staging = self.copier.staging.address();
        let part = |range: &AddressRange| {
            let start = Address(range.start.max(page.start).0 & !3);
            let size = range.end().min(page.end()).bytes_after(start);
            runs(start, staging.offset(start.bytes_after(page.start)), size)
        };
        let parts =
            live[first..].iter().take_while(|range| range.start < page.end()).flat_map(part);
        self.copier.copy(&parts.collect::<Vec<_>>())?;
        Ok(self.copier.staging.read(0, PAGE_SIZE as usize))
    }

    /// `bytes` is a whole number of words. `what` names the target in a fault.
    pub fn write(
        &mut self,
        what: &'static str,
        address: Address,
        bytes: Vec<u8>,
    ) -> Result<(), Cause> {
        let size = bytes.len() as u64;
        if !self.is_live(address.range(size)) {
            return Err(Cause::Outside { what, address, size });
        }
        if !address.is_aligned(4) {
            return Err(Cause::Misaligned { what, address });
        }
        // Objects, addresses and sizes each tend to follow one another, and one long run is far cheaper.
        let latest = self.latest_writes.iter_mut().find(|at| self.writes[**at].0 == what);
        match latest {
            Some(&mut at)
                if self.writes[at].1.offset(self.writes[at].2.len() as u64) == address =>
            {
                self.writes[at].2.extend(bytes);
                return Ok(());
            }
            Some(at) => *at = self.writes.len(),
            None => self.latest_writes.push(self.writes.len()),
        }
        self.writes.push((what, address, bytes));
        Ok(())
    }

    pub fn commit(self) -> Result<(), Cause> {
        let mut space = self.space.lock();
        let live = space.live();
        let staging = self.copier.staging.address();
        let (mut batch, mut used) = (Vec::new(), 0);
        for (_, address, bytes) in &self.writes {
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
        Ok(self.copier.copy(&batch)?)
    }
}
