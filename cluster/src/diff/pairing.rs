//! Finding the items of two lists that belong together.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

use similar::{Algorithm, DiffOp, capture_diff_slices};

/// Takes the pairs with equal keys out of two lists, first with first.
pub fn pair_by<K: Hash + Eq>(
    unpaired: &mut [Vec<usize>; 2],
    key: impl Fn(usize, usize) -> K,
) -> Vec<[usize; 2]> {
    let mut waiting = HashMap::<K, VecDeque<usize>>::new();
    unpaired[1].iter().for_each(|&it| waiting.entry(key(1, it)).or_default().push_back(it));
    let mut pairs = Vec::new();
    unpaired[0].retain(|&first| {
        let second = waiting.get_mut(&key(0, first)).and_then(VecDeque::pop_front);
        pairs.extend(second.map(|second| [first, second]));
        second.is_none()
    });
    unpaired[1] = waiting.into_values().flatten().collect();
    unpaired[1].sort_unstable();
    pairs
}

/// The pairs of a longest common subsequence.
pub fn common_subsequence<K: Hash + Ord>(first: &[K], second: &[K]) -> Vec<[usize; 2]> {
    let pairs = |operation| match operation {
        DiffOp::Equal { old_index, new_index, len } => {
            (0..len).map(|it| [old_index + it, new_index + it]).collect()
        }
        _ => Vec::new(),
    };
    capture_diff_slices(Algorithm::Myers, first, second).into_iter().flat_map(pairs).collect()
}
