//! Memory that a series has used and will use again. Fresh memory costs more than filling it does.

/// The allocator reuses smaller blocks by itself.
const SMALLEST: usize = 64 << 10;
/// As many as the large arrays of a command and their pasts.
const MOST: usize = 12;

#[derive(Default)]
pub struct Spares(Vec<Vec<u8>>);

impl Spares {
    pub fn memory(&self) -> usize {
        self.0.iter().map(Vec::capacity).sum()
    }

    pub fn put(&mut self, array: Vec<u8>) {
        if array.capacity() >= SMALLEST {
            if self.0.len() == MOST {
                self.0.remove(0);
            }
            self.0.push(array);
        }
    }

    /// `size` bytes that have been used, with whatever they held.
    pub fn reuse(&mut self, size: usize) -> Option<Vec<u8>> {
        let fits = |array: &Vec<u8>| (size..=size.saturating_mul(2)).contains(&array.capacity());
        let mut array = self.0.remove(self.0.iter().rposition(fits)?);
        array.resize(size, 0);
        Some(array)
    }

    /// `size` zeros, with room for the array to grow a little.
    pub fn fresh(&mut self, size: usize) -> Vec<u8> {
        // An array that has grown out of its memory will hardly need that again.
        self.0.retain(|array| !(size / 2..size).contains(&array.capacity()));
        let mut array = packing::zeroed(size + size / 16);
        array.truncate(size);
        array
    }

    /// `size` bytes with any contents.
    pub fn take(&mut self, size: usize) -> Vec<u8> {
        self.reuse(size).unwrap_or_else(|| self.fresh(size))
    }
}
