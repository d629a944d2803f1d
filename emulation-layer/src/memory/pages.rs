//! The parts of the program's buffers that one command has read.

use std::sync::Arc;

use cluster::AddressRange;
use foldhash::HashMap;
use gpu::layer::{AddressSpace, BufferRange};
use parking_lot::Mutex;

use super::copier::{Copier, Transfer};
use super::staging::Span;

/// Reads fetch a whole page, since each trip to the GPU costs far more than its bytes.
const PAGE_SIZE: u64 = 128 << 10;

const MOST_PAGES_AT_ONCE: usize = 8;

/// Pages count from the start of each buffer, and end with it. Another queue may be writing its neighbour.
pub struct Pages {
    buffers: Arc<[BufferRange]>,
    /// By the place in `buffers`, and the page's number there.
    fetched: HashMap<(usize, u64), Span>,
}

impl Pages {
    pub fn new(buffers: Arc<[BufferRange]>) -> Self {
        Self { buffers, fetched: HashMap::default() }
    }

    /// The first bytes of a live range that is not empty, up to the end of their page.
    pub fn front(
        &mut self,
        copier: &mut Copier,
        space: &Mutex<AddressSpace>,
        range: AddressRange,
    ) -> gpu::Result<Span> {
        let buffer = self.buffers.partition_point(|it| it.range.end() <= range.start);
        let offset = range.start.bytes_after(self.buffers[buffer].range.start);
        let number = offset / PAGE_SIZE;
        let mut page = match self.fetched.get(&(buffer, number)) {
            Some(&page) => page,
            None => self.fetch(copier, space, buffer, number)?,
        };
        page.split_off(offset % PAGE_SIZE);
        Ok(page.split_off(range.size))
    }

    /// Reads a page, and more after it if the command is going through memory in order.
    fn fetch(
        &mut self,
        copier: &mut Copier,
        space: &Mutex<AddressSpace>,
        buffer: usize,
        first: u64,
    ) -> gpu::Result<Span> {
        let is_fetched = |number: &u64| self.fetched.contains_key(&(buffer, *number));
        let before = (0..first).rev().take(MOST_PAGES_AT_ONCE).take_while(is_fetched).count();
        let count = (first..).take(before.max(1)).take_while(|it| !is_fetched(it)).count() as u64;
        let whole = self.buffers[buffer].range;
        let start = whole.start.offset(first * PAGE_SIZE);
        let size = whole.end().bytes_after(start).min(count * PAGE_SIZE);
        let mut staged = copier.staging.reserve(size)?;

        // The program may have unbound some of it since the command began.
        let mut space = space.lock();
        let transfers: Vec<_> = Transfer::all(&space.buffer_ranges(), start, staged).collect();
        copier.download(&transfers)?;
        for number in (first..).take(size.div_ceil(PAGE_SIZE) as usize) {
            self.fetched.insert((buffer, number), staged.split_off(PAGE_SIZE));
        }
        Ok(self.fetched[&(buffer, first)])
    }
}
