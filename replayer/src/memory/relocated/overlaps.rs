//! Keeps the overlaps of a move, though its objects are in other places.

use std::collections::BTreeMap;

use cluster::{Address, Command, Limits, Mode};

use crate::memory::record::ReplayedRecord;

/// For each record of an explicit move, the index of the record whose source it is moved onto.
///
/// A destination that overwrote a source of the same command when it was captured takes that source's
/// place again, where it `fits` there: such moves are the hard case for a driver.
pub fn overlaps<P>(
    command: &Command,
    records: &[ReplayedRecord<'_, P>],
    fits: impl Fn(usize, usize) -> bool,
) -> Vec<Option<usize>> {
    let input = &command.header.parameters.input;
    if input.mode != Mode::Explicit
        || !matches!(input.limits, Limits::Move(limits) if !limits.no_overlap)
    {
        return vec![None; records.len()];
    }
    let source = |(index, record): (usize, &ReplayedRecord<'_, P>)| {
        Some((record.source.and(record.captured_source)?.start, index))
    };
    let mut free: BTreeMap<Address, usize> =
        records.iter().enumerate().filter_map(source).collect();
    let overlap = |(index, record): (usize, &ReplayedRecord<'_, P>)| {
        // The same extent that the history gives it, so that only an object which dies is overwritten.
        let size = command
            .sizes
            .get(record.position)
            .map(|&size| u64::from(size))
            .filter(|&size| size > 0)
            .or(record.captured_source.map(|it| it.size));
        let destination = command.addresses.get(record.position)?.range(size?.max(1));
        let (&start, &onto) = free.range(..destination.end()).next_back()?;
        (records[onto].captured_source?.end() > destination.start && fits(index, onto))
            .then(|| free.remove(&start))?
    };
    records.iter().enumerate().map(overlap).collect()
}
