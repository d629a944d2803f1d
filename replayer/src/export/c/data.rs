//! The file with all that is too long for the source.

use std::io::{self, Write};

use cluster::Address;

/// The data file.
pub struct Data<W> {
    pub file: W,
    pub size: u64,
}

impl<W: Write> Data<W> {
    /// Gives the C expression for where the bytes went.
    pub fn add(&mut self, bytes: &[u8]) -> io::Result<String> {
        self.file.write_all(bytes)?;
        self.size += bytes.len() as u64;
        Ok(format!("{{{}, {}}}", self.size - bytes.len() as u64, bytes.len()))
    }

    pub fn add_addresses(&mut self, addresses: &[Address]) -> io::Result<String> {
        self.add(&addresses.iter().flat_map(|it| it.0.to_le_bytes()).collect::<Vec<_>>())
    }
}
