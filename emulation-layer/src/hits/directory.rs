//! The one table of a device that leads from a custom index to its entry.

use std::sync::Arc;

use cluster::Address;
use gpu::{Buffer, Gpu, MemoryKind};
use parking_lot::Mutex;

use super::layout::{
    CUSTOM_INDEX_MASK, FIRST_OWN_INDEX, InstanceEntry, PAGE_LENGTH, Triangle, TriangleTable,
    address_words,
};
use crate::fault::Cause;

const PAGE_COUNT: u32 = (CUSTOM_INDEX_MASK + 1) / PAGE_LENGTH;
const PAGE_SIZE: u64 = PAGE_LENGTH as u64 * size_of::<InstanceEntry>() as u64;

/// Makes the directory when it is first needed, since many programs never need it.
#[derive(Default)]
pub struct LazyDirectory(Mutex<Option<Arc<Directory>>>);

impl LazyDirectory {
    pub fn get(&self, gpu: &Arc<Gpu>) -> gpu::Result<Arc<Directory>> {
        let mut made = self.0.lock();
        Ok(Arc::clone(match &mut *made {
            Some(directory) => directory,
            empty => empty.insert(Arc::new(Directory::new(gpu)?)),
        }))
    }
}

pub struct Directory {
    gpu: Arc<Gpu>,
    page_addresses: Buffer,
    /// What every page that is not in use leads to. Its entries change nothing.
    neutral_page: Buffer,
    /// Stands for the triangles of an ordinary BLAS.
    zeros: Buffer,
    free_pages: Mutex<Vec<u32>>,
}

impl Directory {
    fn new(gpu: &Arc<Gpu>) -> gpu::Result<Self> {
        let directory = Self {
            gpu: Arc::clone(gpu),
            page_addresses: Buffer::for_shaders(
                gpu,
                8 * u64::from(PAGE_COUNT),
                MemoryKind::Upload,
            )?,
            neutral_page: Buffer::for_shaders(gpu, PAGE_SIZE, MemoryKind::Upload)?,
            zeros: Buffer::holding(gpu, bytemuck::bytes_of(&Triangle::default()))?,
            free_pages: Mutex::new((FIRST_OWN_INDEX / PAGE_LENGTH..PAGE_COUNT).rev().collect()),
        };
        let neutral = InstanceEntry { triangles: directory.no_triangles(), ..Default::default() };
        directory.neutral_page.write(0, bytemuck::cast_slice(&[neutral; PAGE_LENGTH as usize]));
        let addresses = vec![directory.neutral_page.address().0; PAGE_COUNT as usize];
        directory.page_addresses.write(0, bytemuck::cast_slice(&addresses));
        Ok(directory)
    }

    pub fn address(&self) -> Address {
        self.page_addresses.address()
    }

    /// For the entry of an ordinary BLAS.
    pub fn no_triangles(&self) -> TriangleTable {
        TriangleTable { address: address_words(self.zeros.address()), ..Default::default() }
    }

    /// Gives each entry a custom index, for as long as the result lives.
    pub fn insert(self: &Arc<Self>, entries: &[InstanceEntry]) -> Result<Entries, Cause> {
        let page_count = entries.len().div_ceil(PAGE_LENGTH as usize);
        let mut padded = entries.to_vec();
        let neutral = InstanceEntry { triangles: self.no_triangles(), ..Default::default() };
        padded.resize(page_count * PAGE_LENGTH as usize, neutral);
        let buffer = Buffer::holding(&self.gpu, bytemuck::cast_slice(&padded))?;

        let mut free = self.free_pages.lock();
        let too_many = Cause::Other("the live TLAS have more instances than the layer can number");
        let left = free.len().checked_sub(page_count).ok_or(too_many)?;
        let pages = free.split_off(left);
        for (position, &page) in (0..).zip(&pages) {
            self.point(page, buffer.address().offset(position * PAGE_SIZE));
        }
        Ok(Entries { directory: Arc::clone(self), pages, _buffer: buffer })
    }

    fn point(&self, page: u32, address: Address) {
        self.page_addresses.write(8 * u64::from(page), &address.0.to_le_bytes());
    }
}

/// The entries of one TLAS.
pub struct Entries {
    directory: Arc<Directory>,
    pages: Vec<u32>,
    _buffer: Buffer,
}

impl Entries {
    pub fn custom_index(&self, position: usize) -> u32 {
        self.pages[position / PAGE_LENGTH as usize] * PAGE_LENGTH + position as u32 % PAGE_LENGTH
    }
}

impl Drop for Entries {
    fn drop(&mut self) {
        for &page in &self.pages {
            self.directory.point(page, self.directory.neutral_page.address());
        }
        self.directory.free_pages.lock().append(&mut self.pages);
    }
}
