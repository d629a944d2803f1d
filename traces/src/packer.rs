//! Turns the chunks of an array into data blocks, several at a time.

use std::io;
use std::num::NonZero;
use std::thread;

use xxhash_rust::xxh3::xxh3_128;

use crate::block::{self, Kind};

const COMPRESSION_LEVEL: i32 = 1;
/// The rest of the writer's work has one thread, so more would gain little and take cores from the game.
const MAX_THREADS: usize = 4;

/// An array whose chunks can be coded in any order.
pub trait Chunks: Sync {
    fn count(&self) -> usize;

    /// The contents of a chunk's data block, for which `room` may be used.
    fn code<'a>(&'a self, number: usize, room: &'a mut Vec<u8>) -> &'a [u8];
}

/// Of a data block's contents.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest(u128);

/// One thread's tools.
pub struct Packer {
    pub compressor: Option<zstd::bulk::Compressor<'static>>,
    coded: Vec<u8>,
    /// The latest block that it made.
    pub block: Vec<u8>,
}

impl Packer {
    /// At least one.
    pub fn for_each_thread() -> io::Result<Vec<Self>> {
        let new = |_| {
            let compressor = Some(zstd::bulk::Compressor::new(COMPRESSION_LEVEL)?);
            Ok(Self { compressor, coded: Vec::new(), block: Vec::new() })
        };
        (0..thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS))
            .map(new)
            .collect()
    }
}

/// Gives each packer a chunk, from `first` on. One whose contents are known already makes no block.
pub fn pack(
    packers: &mut [Packer],
    chunks: &impl Chunks,
    first: usize,
    is_known: impl Fn(Digest) -> bool + Sync,
) -> io::Result<Vec<Digest>> {
    let pack_one = |number, Packer { compressor, coded, block }: &mut Packer| {
        let contents = chunks.code(number, coded);
        let digest = Digest(xxh3_128(contents));
        if !is_known(digest) {
            block::encode(Kind::Data, contents, compressor.as_mut(), block)?;
        }
        Ok(digest)
    };
    let mut tasks: Vec<_> = (first..chunks.count()).zip(packers).map(|it| (it, None)).collect();
    thread::scope(|scope| {
        for (at, ((number, packer), result)) in tasks.iter_mut().enumerate().rev() {
            let mut work = || *result = Some(pack_one(*number, packer));
            // Without a thread, the chunk is packed below.
            if at == 0 { work() } else { drop(thread::Builder::new().spawn_scoped(scope, work)) }
        }
    });
    let finish = |((number, packer), result): (_, Option<_>)| {
        result.unwrap_or_else(|| pack_one(number, packer))
    };
    tasks.into_iter().map(finish).collect()
}
