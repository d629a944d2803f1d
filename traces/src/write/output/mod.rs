//! Takes a trace's bytes to its file or pipe.

#[cfg(target_os = "linux")]
mod direct;

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

#[cfg(target_os = "linux")]
use direct::DirectWrites;

pub struct Output {
    file: File,
    /// A pipe cannot take anything back.
    pub is_ordinary_file: bool,
    #[cfg(target_os = "linux")]
    direct: Option<DirectWrites>,
}

impl Output {
    pub fn new(file: File) -> Self {
        Self {
            is_ordinary_file: file.metadata().is_ok_and(|it| it.is_file()),
            file,
            #[cfg(target_os = "linux")]
            direct: None,
        }
    }

    /// From now on bytes may wait for [`flush`](Self::flush). `size` is how many have been written.
    pub fn bypass_page_cache(&mut self, size: u64) {
        #[cfg(target_os = "linux")]
        if self.is_ordinary_file {
            self.direct.get_or_insert_with(|| DirectWrites::new(size));
        }
        #[cfg(not(target_os = "linux"))]
        let _ = size;
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        if let Some(direct) = &mut self.direct {
            return direct.append(&self.file, bytes);
        }
        self.file.write_all(bytes)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        if let Some(direct) = &mut self.direct {
            direct.flush(&self.file)?;
        }
        Ok(())
    }

    /// Waits until the disk has all that has been flushed.
    pub fn sync(&self) -> io::Result<()> {
        if self.is_ordinary_file { self.file.sync_data() } else { Ok(()) }
    }

    pub fn truncate(&mut self, size: u64) -> io::Result<()> {
        self.flush()?;
        self.file.set_len(size)?;
        self.file.seek(SeekFrom::Start(size))?;
        #[cfg(target_os = "linux")]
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
