//! Stores each vertex once where records share a mesh.
//!
//! The different vertices of a command form a *pool*, in the order of their first use. Each use has a
//! *link*: 0 for the next vertex of the pool, or how far back in the pool an earlier one is.

use std::hash::BuildHasher;

use cluster::{Command, Record};
use foldhash::{HashSet, HashSetExt};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// Whether a good part of the records have the vertex buffer of another.
pub fn is_worthwhile(command: &Command) -> bool {
    let input = &command.header.parameters.input;
    let records = command.batch.records.chunks_exact(input.operation.record_layout().size);
    let buffers = records
        .filter_map(|bytes| Record { input, bytes, arrays: Default::default() }.vertex_buffer());
    let mut seen = HashSet::with_capacity(command.len());
    let enough = command.len() / 4;
    buffers.filter(|&buffer| !seen.insert(buffer)).nth(enough).is_some()
}

/// Whether pooling halves the first of these arrays, which have `total` bytes in all. Less does not pay
/// for the time that it takes.
pub fn halves_a_sample<'a>(
    arrays: impl Iterator<Item = &'a [u8]>,
    size: usize,
    total: usize,
) -> bool {
    let mut left = (total / 32).clamp(64 << 10, 1 << 20);
    let sample = arrays.take_while(|array| {
        let is_wanted = left > 0;
        left = left.saturating_sub(array.len());
        is_wanted
    });
    let mut pool = Vec::new();
    let uses = pool_anew(sample, size, &mut pool).len() / 4;
    2 * pool.len() <= uses * size
}

/// Fills the pool by the links of the previous command. Fails where those do not hold any more.
pub fn pool_as_before<'a>(
    arrays: impl Iterator<Item = &'a [u8]>,
    size: usize,
    links: &[u8],
    pool: &mut Vec<u8>,
) -> bool {
    /// The common size is compiled on its own, so that a vertex is copied and compared without a call.
    #[inline(always)]
    fn fill<'a>(
        arrays: impl Iterator<Item = &'a [u8]>,
        size: usize,
        links: &[u8],
        pool: &mut Vec<u8>,
    ) -> Option<()> {
        let mut links = links.as_chunks::<4>().0;
        for array in arrays {
            for (vertex, link) in
                array.chunks_exact(size).zip(links.split_off(..array.len() / size)?)
            {
                match u32::from_le_bytes(*link) as usize {
                    0 => pool.extend_from_slice(vertex),
                    back => (pool[pool.len() - back * size..][..size] == *vertex).then_some(())?,
                }
            }
        }
        links.is_empty().then_some(())
    }
    pool.clear();
    if size == 12 { fill(arrays, 12, links, pool) } else { fill(arrays, size, links, pool) }
        .is_some()
}

/// Fills the pool, and gives the links.
pub fn pool_anew<'a>(
    arrays: impl Iterator<Item = &'a [u8]>,
    size: usize,
    pool: &mut Vec<u8>,
) -> Vec<u8> {
    let mut known = HashTable::<u32>::new();
    let mut links = Vec::new();
    let hasher = foldhash::fast::FixedState::default();
    pool.clear();
    for vertex in arrays.flat_map(|array| array.chunks_exact(size)) {
        let next = known.len() as u32;
        let at = |slot: &u32| &pool[*slot as usize * size..][..size];
        let link = match known.entry(
            hasher.hash_one(vertex),
            |it| at(it) == vertex,
            |it| hasher.hash_one(at(it)),
        ) {
            Entry::Occupied(slot) => next - slot.get(),
            Entry::Vacant(place) => {
                place.insert(next);
                pool.extend_from_slice(vertex);
                0
            }
        };
        links.extend(link.to_le_bytes());
    }
    links
}

/// For each use, its place in the pool, and then the length of the pool. Fails on a link to nowhere.
pub fn slots(links: &[u8]) -> Option<(Vec<u32>, usize)> {
    let mut next = 0;
    let slot = |link: &[u8; 4]| match u32::from_le_bytes(*link) {
        0 => {
            next += 1;
            Some(next - 1)
        }
        back => u32::checked_sub(next, back),
    };
    let slots = links.as_chunks().0.iter().map(slot).collect::<Option<_>>()?;
    Some((slots, next as usize))
}

/// Appends the vertices in these slots.
pub fn expand(pool: &[u8], size: usize, slots: &[u32], out: &mut Vec<u8>) {
    if size == 12 {
        let vertices = pool.as_chunks::<12>().0;
        let start = out.len();
        out.resize(start + 12 * slots.len(), 0);
        for (vertex, &slot) in out[start..].as_chunks_mut().0.iter_mut().zip(slots) {
            *vertex = vertices[slot as usize];
        }
    } else {
        for &slot in slots {
            out.extend_from_slice(&pool[slot as usize * size..][..size]);
        }
    }
}
