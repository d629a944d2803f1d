//! Shrinks a trace for as long as something stays true of it.

mod cut;
mod search;

use std::ops::Range;

use cluster::Event;
use traces::{Choice, Trace};

pub use self::cut::{Cut, Unit};

/// Keeps the best trace so far, and tries others.
pub trait Trials {
    type Error: From<traces::Error>;

    fn open_best(&mut self) -> Result<Trace, Self::Error>;

    /// Writes `base` through `cut`, and says whether the condition holds for the result, which is then the
    /// best. The result has `left` of the `unit`.
    fn holds(
        &mut self,
        base: &mut Trace,
        cut: &mut Cut<'_>,
        unit: Unit,
        left: usize,
    ) -> Result<bool, Self::Error>;
}

fn count(trace: &mut Trace, unit: Unit) -> Result<usize, traces::Error> {
    let mut cut = Cut::new(unit, &[]);
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        if let Event::Command(mut command) = event {
            cut.command(&mut command);
        }
    }
    Ok(cut.count)
}

/// The ranges of the numbers below `count` that are not in `kept`, which ascends.
fn complement(kept: impl Iterator<Item = usize>, count: usize) -> Vec<Range<usize>> {
    let gap = |start: &mut usize, end: usize| Some(std::mem::replace(start, end + 1)..end);
    kept.chain([count]).scan(0, gap).filter(|range| !range.is_empty()).collect()
}

fn reduce_unit<T: Trials>(trials: &mut T, unit: Unit) -> Result<(), T::Error> {
    let mut base = trials.open_best()?;
    let count = count(&mut base, unit)?;
    let (mut total, mut kept) = (count, (0..count).collect::<Vec<_>>());
    let mut drop = |range: Range<usize>| {
        let rest = [&kept[..range.start], &kept[range.end..]].concat();
        let dropped = complement(rest.iter().copied(), total);
        let holds = trials.holds(&mut base, &mut Cut::new(unit, &dropped), unit, rest.len())?;
        // A cluster keeps one triangle whatever is dropped, so those would not keep their numbers.
        if holds && unit == Unit::Triangle {
            kept = rest;
        } else if holds {
            (base, total, kept) = (trials.open_best()?, rest.len(), (0..rest.len()).collect());
        }
        Ok::<_, T::Error>(holds)
    };
    // The rest of a trace makes sense without any of these.
    if matches!(unit, Unit::Reference | Unit::Triangle) && count > 0 && drop(0..count)? {
        return Ok(());
    }
    search::shrink(count, drop)
}

pub fn reduce<T: Trials>(trials: &mut T) -> Result<(), T::Error> {
    Unit::ALL.into_iter().try_for_each(|unit| reduce_unit(trials, unit))
}
