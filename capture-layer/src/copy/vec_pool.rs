//! Reuses large vectors. Fresh memory costs a page fault for every 4 KiB, which is more than filling it does.

use cluster::Event;

const KEPT: usize = 6;
const SMALLEST_BYTES: usize = 128 << 10;

/// The largest vectors seen lately.
#[derive(Default)]
pub struct VecPool<T>(Vec<Vec<T>>);

impl<T> VecPool<T> {
    pub fn put(&mut self, vector: Vec<T>) {
        if vector.capacity() * size_of::<T>() >= SMALLEST_BYTES {
            self.0.insert(0, vector);
            self.0.truncate(KEPT);
        }
    }

    /// Empty, with at least this much room.
    pub fn take(&mut self, length: usize) -> Vec<T> {
        let fitting = self.0.iter().position(|it| (length..2 * length).contains(&it.capacity()));
        let Some(position) = fitting else { return Vec::with_capacity(length + length / 8) };
        let mut vector = self.0.remove(position);
        vector.clear();
        vector
    }
}

impl VecPool<u8> {
    /// Takes the arrays of a command that has been dealt with.
    pub fn put_arrays_of(&mut self, event: Event) {
        if let Event::Command(command) = event {
            self.put(command.batch.records);
            for column in command.batch.columns.0 {
                self.put(column.into_bytes());
            }
        }
    }
}
