//! Finds each record's counterpart in the previous command. Slots come from atomic counters, so the same
//! records arrive in another order every frame.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use cluster::Operation;

/// Stands for a record without a counterpart.
const NONE: u32 = u32::MAX;

/// Both lists are empty when nothing has moved.
#[derive(Default)]
pub struct Matching {
    /// For each record in the order of the series, its position in the command.
    pub order: Vec<u32>,
    /// For each record in that order, its counterpart in the previous command, or [`NONE`].
    pub from: Vec<u32>,
}

/// The bytes that name a cluster even where its data has moved to another buffer.
fn identity(operation: Operation, record_size: usize) -> Range<usize> {
    match operation {
        Operation::BuildCluster | Operation::BuildTemplate | Operation::Instantiate => 0..16,
        Operation::BuildBottomLevel => 8..record_size,
        Operation::Move
        | Operation::GetTemplateIndices
        | Operation::BuildTopLevel
        | Operation::BuildMeshes
        | Operation::BuildMeshesNv
        | Operation::BuildMicromaps
        | Operation::Copy
        | Operation::TraceRays => 0..record_size,
    }
}

/// A search gives up after this many other records, so that many equal ones cannot make it slow.
const LONGEST_SEARCH: usize = 16;

/// The bytes of each record by which it is matched.
#[derive(Clone, Copy)]
struct Keys<'a> {
    from_first_key: &'a [u8],
    record_size: usize,
    key_size: usize,
}

impl<'a> Keys<'a> {
    #[inline(always)]
    fn get(self, record: u32) -> &'a [u8] {
        &self.from_first_key[record as usize * self.record_size..][..self.key_size]
    }
}

/// Gives previous records that have no successor one of the `unmatched` with the same key.
#[inline(always)]
fn match_keys([new, old]: [Keys<'_>; 2], successors: &mut [u32], unmatched: &mut Vec<u32>) {
    let buckets = (2 * successors.len()).next_power_of_two();
    let bucket_of = |key: &[u8]| {
        let mut hasher = foldhash::quality::FixedState::default().build_hasher();
        hasher.write(key);
        hasher.finish() as usize & (buckets - 1)
    };
    // The first record of each bucket, and then for each record the next in its bucket.
    let mut links = vec![NONE; buckets + successors.len()];
    for (record, _) in successors.iter().enumerate().rev().filter(|&(_, &it)| it == NONE) {
        let bucket = bucket_of(old.get(record as u32));
        links[buckets + record] = std::mem::replace(&mut links[bucket], record as u32);
    }
    // Records mostly move in runs, so the one after the latest match is tried first.
    let mut expected = 0;
    let mut kept = 0;
    for index in 0..unmatched.len() {
        let position = unmatched[index];
        let key = new.get(position);
        let mut found = expected;
        if successors.get(found as usize) != Some(&NONE) || old.get(found) != key {
            let mut link = bucket_of(key);
            let mut others = 0;
            loop {
                found = if others < LONGEST_SEARCH { links[link] } else { NONE };
                if found == NONE {
                    break;
                }
                if successors[found as usize] != NONE {
                    links[link] = links[buckets + found as usize];
                } else if old.get(found) == key {
                    break;
                } else {
                    link = buckets + found as usize;
                    others += 1;
                }
            }
        }
        if found == NONE {
            unmatched[kept] = position;
            kept += 1;
        } else {
            successors[found as usize] = position;
            expected = found + 1;
        }
    }
    unmatched.truncate(kept);
}

/// `previous` is in the order of the series.
pub fn find(operation: Operation, records: &[u8], previous: &[u8]) -> Matching {
    if records == previous || previous.is_empty() {
        return Matching::default();
    }
    let record_size = operation.record_layout().size;
    let count = records.len() / record_size;
    // For each previous record, the position of its successor.
    let mut successors = vec![NONE; previous.len() / record_size];
    let mut unmatched: Vec<u32> = (0..count as u32).collect();
    // First match whole records, and then what is left by identity.
    for key in [0..record_size, identity(operation, record_size)] {
        if unmatched.is_empty() {
            break;
        }
        let keys = |key_size| {
            [records, previous].map(|all| Keys {
                from_first_key: &all[key.start..],
                record_size,
                key_size,
            })
        };
        // The common sizes are compiled on their own, so that keys are hashed and compared without a call.
        match key.len() {
            8 => match_keys(keys(8), &mut successors, &mut unmatched),
            16 => match_keys(keys(16), &mut successors, &mut unmatched),
            32 => match_keys(keys(32), &mut successors, &mut unmatched),
            size => match_keys(keys(size), &mut successors, &mut unmatched),
        }
    }
    if unmatched.is_empty() && successors.len() == count {
        return Matching { order: unless_ascending(successors), from: Vec::new() };
    }
    // New records take the places of those that have gone, which keeps all others where they were.
    let mut unmatched = unmatched.into_iter();
    let places = (0..).zip(successors).filter_map(|(at, successor)| match successor {
        NONE => Some((unmatched.next()?, at)),
        _ => Some((successor, at)),
    });
    let mut pairs: Vec<(u32, u32)> = places.collect();
    pairs.extend(unmatched.map(|position| (position, NONE)));
    let (order, from) = pairs.into_iter().unzip();
    Matching { order: unless_ascending(order), from: unless_ascending(from) }
}

/// Empties a list that just counts from 0.
fn unless_ascending(list: Vec<u32>) -> Vec<u32> {
    if list.iter().copied().eq(0..list.len() as u32) { Vec::new() } else { list }
}
