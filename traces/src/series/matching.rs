//! Finds each record's counterpart in the previous command. Slots come from atomic counters, so the same
//! records arrive in another order every frame.

use cluster::Operation;
use foldhash::{HashMap, HashMapExt};

use super::NONE;

/// Both lists are empty when nothing has moved.
#[derive(Default)]
pub struct Matching {
    /// For each record in the order of the series, its position in the command.
    pub order: Vec<u32>,
    /// For each record in that order, its counterpart in the previous command, or [`NONE`].
    pub from: Vec<u32>,
}

/// The bytes that name a cluster even where its data has moved to another buffer.
fn identity(operation: Operation, record: &[u8]) -> &[u8] {
    match operation {
        Operation::BuildCluster | Operation::BuildTemplate | Operation::Instantiate => {
            &record[..16]
        }
        Operation::BuildBottomLevel => &record[8..],
        _ => record,
    }
}

/// `previous` is in the order of the series.
pub fn find(operation: Operation, records: &[u8], previous: &[u8]) -> Matching {
    if records == previous || previous.is_empty() {
        return Matching::default();
    }
    let size = operation.record_layout().size;
    let (count, previous_count) = (records.len() / size, previous.len() / size);
    // For each previous record, the position of its successor.
    let mut successors = vec![NONE; previous_count];
    let mut unmatched: Vec<u32> = (0..count as u32).collect();
    for is_whole in [true, false] {
        if unmatched.is_empty() {
            break;
        }
        let key = |all, at: usize| {
            let record = &<[u8]>::as_ref(all)[at * size..][..size];
            xxhash_rust::xxh3::xxh3_64(if is_whole { record } else { identity(operation, record) })
        };
        // Records with one key are chained, first to last.
        let (mut firsts, mut next) =
            (HashMap::with_capacity(unmatched.len()), vec![NONE; previous_count]);
        for at in (0..previous_count).rev().filter(|&at| successors[at] == NONE) {
            next[at] = firsts.insert(key(previous, at), at as u32).unwrap_or(NONE);
        }
        unmatched.retain(|&position| match firsts.get_mut(&key(records, position as usize)) {
            Some(first) if *first != NONE => {
                successors[*first as usize] = position;
                *first = next[*first as usize];
                false
            }
            _ => true,
        });
    }
    // New records take the places of those that have gone, which keeps all others where they were.
    let mut unmatched = unmatched.into_iter();
    let places = (0..).zip(successors).filter_map(|(at, successor)| match successor {
        NONE => Some((unmatched.next()?, at)),
        _ => Some((successor, at)),
    });
    let mut pairs: Vec<(u32, u32)> = places.collect();
    pairs.extend(unmatched.map(|position| (position, NONE)));
    let (mut order, mut from): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
    for list in [&mut order, &mut from] {
        if list.iter().copied().eq(0..count as u32) {
            list.clear();
        }
    }
    Matching { order, from }
}
