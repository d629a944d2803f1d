//! Shrinks a trace for as long as something stays true of it.

mod cut;
mod scrub;
mod search;

use std::ops::Range;

use cluster::Event;
use traces::{Choice, Trace};

pub use self::cut::{Cut, Unit};
pub use self::scrub::{Detail, Scrub};

/// Keeps the best trace so far, and tries others.
pub trait Trials {
    type Error: From<traces::Error>;

    /// Opens the smallest trace so far for which the condition holds.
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

fn count_units(trace: &mut Trace, unit: Unit) -> Result<usize, traces::Error> {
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
    let count = count_units(&mut base, unit)?;
    let mut total = count;
    let mut kept = (0..count).collect::<Vec<_>>();
    let mut drop = |range: Range<usize>| {
        let rest = [&kept[..range.start], &kept[range.end..]].concat();
        let dropped = complement(rest.iter().copied(), total);
        let holds = trials.holds(&mut base, &mut Cut::new(unit, &dropped), unit, rest.len())?;
        if !holds {
            return Ok(false);
        }
        // Going on from the smaller trace is faster, but its units need not be those that were asked for: a
        // cluster keeps one triangle, and a mistake keeps its cause.
        let mut best = trials.open_best()?;
        if unit != Unit::Triangle && count_units(&mut best, unit)? == rest.len() {
            base = best;
            total = rest.len();
            kept = (0..total).collect();
        } else {
            kept = rest;
        }
        Ok::<_, T::Error>(true)
    };
    // The rest of a trace makes sense without any of these.
    if matches!(unit, Unit::Reference | Unit::Triangle) && count > 0 && drop(0..count)? {
        return Ok(());
    }
    search::shrink(count, drop)
}

/// Leaves out all that it can of each [`Unit`] in turn. The result is the best trace of `trials`.
pub fn reduce<T: Trials>(trials: &mut T) -> Result<(), T::Error> {
    Unit::ALL.into_iter().try_for_each(|unit| reduce_unit(trials, unit))
}
