//! Decides how much room a command's objects get on the replay device.

use std::collections::HashMap;

use cluster::host::BottomLevelLimits;
use cluster::{Input, Limits, Mode};
use gpu::Device;

use super::Replayed;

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
