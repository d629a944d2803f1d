//! What an array is predicted from.

use super::spares::Spares;

/// An array in earlier commands, in the size and layout that it has now.
#[derive(Default)]
pub struct Past<'a> {
    /// Those that later commands are predicted from too, latest first.
    pub kept: &'a [Vec<u8>],
    /// One that is needed for the last time. The array takes its memory, which is in the cache by then.
    pub oldest: Option<Vec<u8>>,
}

impl Past<'_> {
    /// Latest first.
    pub fn all(&self) -> Vec<&[u8]> {
        self.kept.iter().chain(&self.oldest).map(Vec::as_slice).collect()
    }

    /// Memory for the array, which holds the oldest past if there is one.
    pub fn take_memory(&mut self, size: usize, spares: &mut Spares) -> Vec<u8> {
        self.oldest.take().unwrap_or_else(|| spares.take(size))
    }

    /// The array, if it has not changed.
    pub fn into_latest(mut self, spares: &mut Spares) -> Vec<u8> {
        let Some(latest) = self.kept.first() else { return self.oldest.unwrap_or_default() };
        let mut array = self.take_memory(latest.len(), spares);
        array.copy_from_slice(latest);
        array
    }

    pub fn recycle(self, spares: &mut Spares) {
        spares.put(self.oldest.unwrap_or_default());
    }
}
