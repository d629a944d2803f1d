//! Messages over a socket or a pair of pipes. Both ends are the same library, so there is no version.

use std::io::{self, BufReader, Read, Write};
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// One process's ends of the connection.
pub struct Endpoint {
    pub input: Box<dyn Read + Send>,
    pub output: Box<dyn Write + Send>,
}

/// Collects messages, so that a batch costs one system call and wakes the other side once.
pub struct Sender<T> {
    output: Box<dyn Write + Send>,
    unsent: Vec<u8>,
    message: PhantomData<T>,
}

impl<T: Serialize> Sender<T> {
    pub fn new(output: Box<dyn Write + Send>) -> Self {
        Self { output, unsent: Vec::new(), message: PhantomData }
    }

    pub fn push(&mut self, message: &T) {
        bincode::serde::encode_into_std_write(
            message,
            &mut self.unsent,
            bincode::config::standard(),
        )
        .expect("every message can be encoded");
    }

    pub fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Fails when the other side has gone.
    pub fn flush(&mut self) -> io::Result<()> {
        let sent = self.output.write_all(&self.unsent);
        self.unsent.clear();
        sent
    }
}

pub struct Receiver<T> {
    input: BufReader<Box<dyn Read + Send>>,
    message: PhantomData<T>,
}

impl<T: DeserializeOwned> Receiver<T> {
    pub fn new(input: Box<dyn Read + Send>) -> Self {
        Self { input: BufReader::with_capacity(64 << 10, input), message: PhantomData }
    }

    /// Waits for a message. `None` when the other side has gone, even in the middle of one.
    pub fn receive(&mut self) -> Option<T> {
        bincode::serde::decode_from_std_read(&mut self.input, bincode::config::standard()).ok()
    }
}
