//! Turns the chunks of an array into data blocks, several at a time.

use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::thread;

use xxhash_rust::xxh3::xxh3_128;
use zstd::bulk::Compressor;

use crate::format::block::{self, Kind};
use crate::series::Chunks;

const COMPRESSION_LEVEL: i32 = 1;
/// zstd only looks for repeats at this level, which is quick.
const TRIAL_LEVEL: i32 = -1;
const TRIAL_SIZE: usize = 2 << 10;
/// The rest of the writer's work has one thread, so more would gain little and take cores from the game.
const MAX_THREADS: usize = 4;
/// Fewer packed chunks are not worth starting a thread for.
const PACKED_CHUNKS_FOR_A_THREAD: usize = 10;

/// Of a data block's contents.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digest(u128);

pub struct Compressors {
    pub of_blocks: Compressor<'static>,
    of_trials: Compressor<'static>,
}

impl Compressors {
    /// Whether packed bytes repeat so much that zstd would halve them.
    fn would_halve(&mut self, packed: &[u8]) -> io::Result<bool> {
        let sample = &packed[packed.len().saturating_sub(TRIAL_SIZE) / 2..];
        let sample = &sample[..sample.len().min(TRIAL_SIZE)];
        Ok(2 * self.of_trials.compress(sample)?.len() < sample.len())
    }
}

/// One thread's tools.
pub struct Packer {
    pub compressors: Option<Compressors>,
    coded: Vec<u8>,
    /// The blocks that it made last. One is stale if its contents were known already.
    pub blocks: Vec<Vec<u8>>,
    /// One for each chunk that it was given last.
    pub digests: Vec<Digest>,
}

impl Packer {
    /// At least one.
    pub fn for_each_thread() -> io::Result<Vec<Self>> {
        let new = |_| {
            let compressors = Some(Compressors {
                of_blocks: Compressor::new(COMPRESSION_LEVEL)?,
                of_trials: Compressor::new(TRIAL_LEVEL)?,
            });
            let blocks = vec![Vec::new(); PACKED_CHUNKS_FOR_A_THREAD];
            Ok(Self { compressors, coded: Vec::new(), blocks, digests: Vec::new() })
        };
        (0..thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS))
            .map(new)
            .collect()
    }

    fn pack<C: Chunks>(
        &mut self,
        chunks: &C,
        numbers: Range<usize>,
        is_known: impl Fn(Digest) -> bool,
    ) -> io::Result<()> {
        for (number, block) in numbers.zip(&mut self.blocks) {
            let contents = chunks.code(number, &mut self.coded);
            let digest = Digest(xxh3_128(contents));
            self.digests.push(digest);
            if is_known(digest) {
                continue;
            }
            let mut compressor = None;
            if let Some(compressors) = &mut self.compressors
                && (!C::ARE_PACKED || compressors.would_halve(contents)?)
            {
                compressor = Some(&mut compressors.of_blocks);
            }
            block::encode(Kind::Data, contents, Some(digest.0), compressor, block)?;
        }
        Ok(())
    }
}

struct Task<'a> {
    numbers: Range<usize>,
    packer: &'a mut Packer,
    result: Option<io::Result<()>>,
}

/// Shares out some of the chunks from `first` on among the packers, in order.
pub fn pack<C: Chunks>(
    packers: &mut [Packer],
    chunks: &C,
    first: usize,
    is_known: impl Fn(Digest) -> bool + Sync,
) -> io::Result<()> {
    packers.iter_mut().for_each(|packer| packer.digests.clear());
    let (packers, share) = match chunks.count() - first {
        _ if !C::ARE_PACKED => (packers, 1),
        // A block that is written at once is still in the cache.
        left if left <= PACKED_CHUNKS_FOR_A_THREAD || packers.len() == 1 => (&mut packers[..1], 1),
        _ => (packers, PACKED_CHUNKS_FOR_A_THREAD),
    };
    let shares =
        (first..chunks.count()).step_by(share).map(|it| it..chunks.count().min(it + share));
    let mut tasks: Vec<_> = shares
        .zip(packers)
        .map(|(numbers, packer)| Task { numbers, packer, result: None })
        .collect();
    let run = |task: &mut Task<'_>| {
        task.result = Some(task.packer.pack(chunks, task.numbers.clone(), &is_known));
    };
    thread::scope(|scope| {
        let Some((own, others)) = tasks.split_first_mut() else { return };
        for task in others {
            // If there is no thread to be had, its chunks are packed below.
            let builder = thread::Builder::new().name("clastrace-pack".to_owned());
            let _ = builder.spawn_scoped(scope, || run(task));
        }
        run(own);
    });
    tasks.into_iter().try_for_each(|Task { numbers, packer, result }| {
        result.unwrap_or_else(|| packer.pack(chunks, numbers, &is_known))
    })
}
