//! Takes a trace's bytes to its file or pipe.

mod direct;

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use direct::DirectWrites;

pub struct Output {
    file: File,
    /// A pipe cannot take anything back.
    pub is_ordinary_file: bool,
    direct: Option<DirectWrites>,
}

impl Output {
    pub fn new(file: File) -> Self {
        Self { is_ordinary_file: file.metadata().is_ok_and(|it| it.is_file()), file, direct: None }
    }

    /// From now on bytes may wait for [`flush`](Self::flush). `size` is how many have been written.
    pub fn bypass_page_cache(&mut self, size: u64) {
        if self.is_ordinary_file {
            self.direct.get_or_insert_with(|| DirectWrites::new(size));
        }
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.direct {
            Some(direct) => direct.append(&self.file, bytes),
            None => self.file.write_all(bytes),
        }
    }

    /// A number of bytes, at least `least`, that would make the next flush cheaper if they were appended.
    pub fn padding(&self, least: usize) -> Option<usize> {
        self.direct.as_ref()?.padding(least)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.direct.as_mut().map_or(Ok(()), |direct| direct.flush(&self.file))
    }

    /// Waits until the disk has all that has been flushed.
    pub fn sync(&self) -> io::Result<()> {
        if self.is_ordinary_file { self.file.sync_data() } else { Ok(()) }
    }

    pub fn truncate(&mut self, size: u64) -> io::Result<()> {
        self.flush()?;
        self.file.set_len(size)?;
        self.file.seek(SeekFrom::Start(size))?;
        if let Some(direct) = &mut self.direct {
            direct.continue_at(size);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_has_the_same_bytes_whichever_way_they_take() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut output = Output::new(file.reopen().unwrap());
        let mut expected = b"header".to_vec();
        output.append(&expected).unwrap();
        output.bypass_page_cache(6);
        let sizes = [1, 4089, 300_000, 5 << 20, 77, 2 << 20, 4096, 1_000_001, 0, 3_333_333];
        for (round, size) in sizes.into_iter().cycle().take(17).enumerate() {
            let bytes: Vec<_> = (0..251).skip(round).collect::<Vec<u8>>().repeat(size / 200 + 1);
            output.append(&bytes[..size]).unwrap();
            expected.extend(&bytes[..size]);
            if round % 5 == 4 {
                expected.truncate(expected.len() - 12_345);
                output.truncate(expected.len() as u64).unwrap();
            }
            if round % 3 == 1 {
                output.flush().unwrap();
                assert!(std::fs::read(file.path()).unwrap() == expected, "after round {round}");
            }
        }
    }
}
