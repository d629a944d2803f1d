//! Memory that the program and the writer process both map. It has no name in any file system, and the
//! operating system frees it when both have ended, however they end.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

/// What another process needs to map the same memory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SharedMemoryKey {
    id: system::Id,
    size: usize,
}

pub struct SharedMemory {
    mapping: system::Mapping,
    key: SharedMemoryKey,
}

// SAFETY: the mapping belongs to no thread, and every access to its bytes is `unsafe`.
unsafe impl Send for SharedMemory {}
// SAFETY: as above.
unsafe impl Sync for SharedMemory {}

impl SharedMemory {
    /// The memory is zeroed, and starts at a page.
    pub fn create(size: usize) -> io::Result<Self> {
        let (mapping, id) = system::Mapping::create(size)?;
        Ok(Self { mapping, key: SharedMemoryKey { id, size } })
    }

    /// Works for as long as the creator has it mapped.
    pub fn open(key: SharedMemoryKey) -> io::Result<Self> {
        Ok(Self { mapping: system::Mapping::open(&key.id, key.size)?, key })
    }

    pub fn key(&self) -> SharedMemoryKey {
        self.key.clone()
    }

    pub fn size(&self) -> usize {
        self.key.size
    }

    pub fn start(&self) -> *mut u8 {
        self.mapping.start()
    }

    /// Whether it is mapped a second time behind its end, so that a range of words may run past that.
    pub fn is_repeated(&self) -> bool {
        self.mapping.is_repeated()
    }

    /// Takes the page fault of each page now, instead of when it is first read.
    pub fn touch_every_page(&self) {
        const SMALLEST_PAGE: usize = 4096;
        for offset in (0..self.size()).step_by(SMALLEST_PAGE) {
            // SAFETY: the byte is inside the mapping, and its value is not used.
            unsafe { self.start().add(offset).read_volatile() };
        }
    }

    fn first_word(&self, words: &Range<usize>) -> *mut u32 {
        let mapped_words = self.size() / 4 * if self.is_repeated() { 2 } else { 1 };
        assert!(words.start <= words.end && words.end <= mapped_words, "outside the memory");
        self.start().cast::<u32>().wrapping_add(words.start)
    }

    /// # Safety
    /// Nothing writes the words that are read from the result.
    pub unsafe fn words(&self, words: Range<usize>) -> &[u32] {
        // SAFETY: the range is checked, and any bits are valid.
        unsafe { std::slice::from_raw_parts(self.first_word(&words), words.len()) }
    }

    /// # Safety
    /// Nothing else uses these words meanwhile.
    pub unsafe fn write(&self, first: usize, words: &[u32]) {
        let target = self.first_word(&(first..first + words.len()));
        // SAFETY: the range is checked, and the caller has it alone.
        unsafe { target.copy_from_nonoverlapping(words.as_ptr(), words.len()) }
    }
}
