//! Writes whole pages past the page cache. Filling the cache costs more than packing does, and a long capture
//! would push the game's own files out of it.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::time::{Duration, Instant};

/// A multiple of the sector size of common disks. Any other refuses, and gets the cache.
const PAGE: usize = 4096;
/// One huge page, which the kernel hands to the disk in one piece.
const BUFFER_SIZE: usize = 2 << 20;
/// Less is quicker through the cache.
const SMALLEST_DIRECT_WRITE: usize = 256 << 10;

/// A direct write waits for the disk. So a disk that is slower than this gets the cache, which takes up bursts.
const BYTES_A_SECOND: f64 = 1e9;
const LONGEST_DELAY: Duration = Duration::from_millis(100);

/// How far writing has fallen behind [`BYTES_A_SECOND`].
#[derive(Default)]
struct Delay(Duration);

impl Delay {
    fn note_write(&mut self, bytes: usize, time: Duration) {
        let allowed = Duration::from_secs_f64(bytes as f64 / BYTES_A_SECOND);
        self.0 = (self.0 + time).saturating_sub(allowed);
    }

    fn is_short(&self) -> bool {
        self.0 <= LONGEST_DELAY
    }
}

#[cfg(target_os = "linux")]
fn set_direct(file: &File, is_direct: bool) -> io::Result<()> {
    use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
    let mut flags = fcntl_getfl(file)?;
    flags.set(OFlags::DIRECT, is_direct);
    Ok(fcntl_setfl(file, flags)?)
}

/// Windows cannot change this for a file that is open.
#[cfg(not(target_os = "linux"))]
fn set_direct(_: &File, _: bool) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub struct DirectWrites {
    memory: Vec<u8>,
    /// The aligned part of `memory`.
    buffer: Range<usize>,
    /// The part of that which the file lacks. Each byte is as far into its page as it will be in the file.
    unwritten: Range<usize>,
    delay: Delay,
    is_refused: bool,
}

impl DirectWrites {
    pub fn new(file_size: u64) -> Self {
        let memory = packing::zeroed(2 * BUFFER_SIZE);
        let start = memory.as_ptr().addr().next_multiple_of(BUFFER_SIZE) - memory.as_ptr().addr();
        let mut direct = Self {
            memory,
            buffer: start..start + BUFFER_SIZE,
            unwritten: 0..0,
            delay: Delay::default(),
            is_refused: false,
        };
        direct.continue_at(file_size);
        direct
    }

    /// Nothing may be unwritten.
    pub fn continue_at(&mut self, file_size: u64) {
        let in_page = (file_size % PAGE as u64) as usize;
        self.unwritten = in_page..in_page;
    }

    pub fn append(&mut self, file: &File, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if self.unwritten.end == BUFFER_SIZE {
                self.flush(file)?;
            }
            let free = &mut self.memory[self.buffer.clone()][self.unwritten.end..];
            let (now, later) = bytes.split_at(bytes.len().min(free.len()));
            free[..now.len()].copy_from_slice(now);
            self.unwritten.end += now.len();
            bytes = later;
        }
        Ok(())
    }

    /// How many more bytes, from `least` on, would let a flush do with one direct write. `None` if it needs
    /// none, or would not be direct.
    pub fn padding(&self, least: usize) -> Option<usize> {
        let Range { start, end } = self.unwritten;
        (self.goes_directly(end - start) && !end.is_multiple_of(PAGE))
            .then(|| (end + least).next_multiple_of(PAGE) - end)
    }

    fn goes_directly(&self, size: usize) -> bool {
        size >= SMALLEST_DIRECT_WRITE && self.delay.is_short() && !self.is_refused
    }

    /// A page goes one way or the other as a whole, since the kernel would have to write it twice otherwise.
    pub fn flush(&mut self, file: &File) -> io::Result<()> {
        let Range { start, end } = self.unwritten;
        let whole_pages = start.next_multiple_of(PAGE)..end / PAGE * PAGE;
        let mut waited = Duration::ZERO;
        if self.goes_directly(whole_pages.len()) {
            self.write_up_to(file, whole_pages.start)?;
            let began = Instant::now();
            self.write_directly_up_to(file, whole_pages.end)?;
            waited = began.elapsed();
        }
        self.write_up_to(file, end)?;
        self.delay.note_write(end - start, waited);
        self.continue_at(end as u64);
        Ok(())
    }

    /// What fails here is left for an ordinary write, which reports a fault that is not just this method's.
    fn write_directly_up_to(&mut self, file: &File, end: usize) -> io::Result<()> {
        if set_direct(file, true).is_err() {
            self.is_refused = true;
            return Ok(());
        }
        self.is_refused = self.write_up_to(file, end).is_err();
        set_direct(file, false)
    }

    /// After a failure, `unwritten` is still right.
    fn write_up_to(&mut self, mut file: &File, end: usize) -> io::Result<()> {
        while self.unwritten.start < end {
            match file.write(&self.memory[self.buffer.clone()][self.unwritten.start..end]) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => self.unwritten.start += written,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 1,000 full buffers, how many go directly to a disk that takes this long for each.
    fn direct_writes(milliseconds: u64) -> usize {
        let mut delay = Delay::default();
        let write = |_: &u32| {
            let is_direct = delay.is_short();
            let waited = Duration::from_millis(if is_direct { milliseconds } else { 0 });
            delay.note_write(BUFFER_SIZE, waited);
            is_direct
        };
        (0..1000).filter(write).count()
    }

    #[test]
    fn a_slow_disk_gets_most_bytes_through_the_cache() {
        assert_eq!(direct_writes(1), 1000);
        // 2.1 s are allowed, and 0.1 s of delay.
        assert_eq!(direct_writes(20), 110);
    }
}
