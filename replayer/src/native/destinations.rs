//! Decides how much room a command's objects get on the replay device, and where.

use std::collections::{BTreeMap, HashMap};

use cluster::host::BottomLevelLimits;
use cluster::{Address, Command, Input, Limits, Mode};
use gpu::Device;

use super::records::Replayed;

/// The most that each record's object can take on this device.
pub fn size_bounds(device: &Device, input: &Input, records: &[Replayed<'_>]) -> Vec<u64> {
    let alignment =
        input.object_kind().map_or(1, |kind| device.description.properties.alignment(kind).max(1));
    let mut known = HashMap::new();
    let bound = |record: &Replayed<'_>| {
        let references = record.references.len() as u32;
        let limits = match input.limits {
            Limits::Move(_) => return record.moved().map_or(0, |(_, spot)| spot.size),
            // The declared maximum of one BLAS, times thousands of them, would not fit any GPU.
            Limits::BottomLevel(declared) => {
                let max_clusters = references
                    .max(1)
                    .next_power_of_two()
                    .min(declared.max_clusters)
                    .max(references);
                Limits::BottomLevel(BottomLevelLimits { max_clusters, ..declared })
            }
            triangles => triangles,
        };
        *known.entry(limits).or_insert_with(|| {
            device.sizes(&Input { mode: Mode::Explicit, limits, ..*input }).structure
        })
    };
    records.iter().map(bound).map(|size| size.max(1).next_multiple_of(alignment.into())).collect()
}

/// For each record of an explicit move, the record whose source it is moved onto.
///
/// A destination that overwrote a source of the same command when it was captured takes that source's
/// place here too, where it fits: such moves are the hard case for a driver.
pub fn overlaps(command: &Command, records: &[Replayed<'_>], bounds: &[u64]) -> Vec<Option<usize>> {
    let input = &command.header.parameters.input;
    if input.mode != Mode::Explicit
        || !matches!(input.limits, Limits::Move(limits) if !limits.no_overlap)
    {
        return vec![None; records.len()];
    }
    let source =
        |(index, record): (usize, &Replayed<'_>)| Some((record.captured_source?.start, index));
    let mut free: BTreeMap<Address, usize> =
        records.iter().enumerate().filter_map(source).collect();
    let overlap = |(record, &bound): (&Replayed<'_>, &u64)| {
        // The same extent that the history gives it, so that only an object which dies is overwritten.
        let size = command
            .sizes
            .get(record.position)
            .map(|&size| u64::from(size))
            .or(record.captured_source.map(|it| it.size));
        let destination = command.addresses.get(record.position)?.range(size?.max(1));
        let (&start, &index) = free.range(..destination.end()).next_back()?;
        let (_, spot) = records[index].moved()?;
        (records[index].captured_source?.end() > destination.start && bound <= spot.room)
            .then(|| free.remove(&start))?
    };
    records.iter().zip(bounds).map(overlap).collect()
}
