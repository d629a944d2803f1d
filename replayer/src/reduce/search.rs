//! Finds a small part of a list that is still enough, in few tries.

use std::ops::Range;

/// The search gives up on the middle of the list once this many neighbours in a row are needed.
const NEEDED_IN_A_ROW: u32 = 3;

/// `drop` tries the list without a range of its items, and says whether the rest is enough. If so, that
/// rest is the list from then on. An empty list is never tried.
pub fn shrink<E>(
    mut count: usize,
    mut drop: impl FnMut(Range<usize>) -> Result<bool, E>,
) -> Result<(), E> {
    // Mostly one item is to blame. Halving finds it, and each try is smaller than the last.
    while count > 1 {
        let middle = count.div_ceil(2);
        count = match drop(middle..count)? {
            true => middle,
            false if drop(0..middle)? => count - middle,
            false => break,
        };
    }

    // The last item of the shortest prefix that is enough is needed. `rest` counts those before it.
    let mut rest = count;
    let mut in_a_row = 0;
    while rest > 1 && in_a_row < NEEDED_IN_A_ROW {
        let mut too_few = 0;
        let mut enough = rest;
        let mut probe = if in_a_row > 0 { rest - 1 } else { rest / 2 };
        while enough - too_few > 1 {
            if drop(probe..enough)? {
                enough = probe;
            } else {
                too_few = probe;
            }
            probe = too_few.midpoint(enough);
        }
        in_a_row = if enough == rest { in_a_row + 1 } else { 0 };
        rest = enough - 1;
        if rest > 0 && drop(0..rest)? {
            return Ok(());
        }
    }

    // Many are needed, as under a threshold. Those at the front may still be spare.
    if rest > 1 && drop(0..1)? {
        rest -= 1;
        let mut step = rest / 2;
        while step > 0 {
            if drop(0..step)? {
                rest -= step;
                step = step.min(rest);
            } else {
                step /= 2;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    /// Gives what is left, and the number of tries.
    fn shrink(count: usize, is_enough: impl Fn(&[usize]) -> bool) -> (Vec<usize>, usize) {
        let mut list = (0..count).collect::<Vec<_>>();
        let mut tries = 0;
        let Ok(()) = super::shrink::<std::convert::Infallible>(count, |range| {
            let rest = [&list[..range.start], &list[range.end..]].concat();
            assert!(!rest.is_empty() && !range.is_empty());
            tries += 1;
            let holds = is_enough(&rest);
            if holds {
                list = rest;
            }
            Ok(holds)
        });
        (list, tries)
    }

    #[test]
    fn one_culprit_takes_at_most_two_tries_for_each_halving() {
        for culprit in [0, 1, 33_333, 50_000, 99_998, 99_999] {
            let (left, tries) = shrink(100_000, |list| list.binary_search(&culprit).is_ok());
            assert_eq!(left, [culprit]);
            assert!(tries <= 34, "{tries} tries for {culprit}");
        }
    }

    #[test]
    fn culprits_that_need_each_other_are_all_that_is_left() {
        for culprits in [&[0, 999][..], &[3, 4, 700], &[10, 200, 400, 600, 800, 801]] {
            let (left, _) = shrink(1000, |list| culprits.iter().all(|it| list.contains(it)));
            assert_eq!(left, culprits);
        }
    }

    #[test]
    fn a_threshold_is_met_exactly_without_trying_every_item() {
        for count in [1537, 1538, 3000, 100_000] {
            let (left, tries) = shrink(count, |list| list.len() > 1536);
            assert_eq!(left.len(), 1537);
            assert!(tries <= 40, "{tries} tries from {count}");
        }
    }

    #[test]
    fn a_run_of_culprits_loses_what_is_on_both_sides() {
        let (left, _) = shrink(1000, |list| (480..520).all(|it| list.contains(&it)));
        assert_eq!(left, (480..520).collect::<Vec<_>>());
    }
}
