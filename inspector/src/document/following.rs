//! Finds a record's counterpart in another frame. Shaders append records as their threads come, so
//! the index says little.

use std::cmp::Reverse;
use std::sync::Arc;

use cluster::model::LinkedRecord;
use cluster::{Address, ClusterId, Source};

use super::loaded_frame::LoadedFrame;
use crate::navigation::RecordRef;

/// What tends to stay the same from frame to frame.
struct Traits<'a> {
    cluster: Option<ClusterId>,
    /// Its template's, for an instantiation.
    indices: &'a [u8],
    template: Option<Address>,
    vertices: Option<Address>,
    destination: Option<Address>,
    /// The first vertex that it reads.
    first_position: Option<[f32; 3]>,
}

impl<'a> Traits<'a> {
    fn of(linked: &'a LinkedRecord) -> Self {
        let record = linked.record();
        let packed = record.arrays[Source::Vertices];
        let format = record.input.vertex_format().ok();
        Self {
            cluster: cluster_id(linked),
            indices: linked.template_record().unwrap_or(linked).record().arrays[Source::Indices],
            template: record.source_object().map(|it| it.0),
            vertices: record.vertex_buffer(),
            destination: linked.command.addresses.get(linked.position).copied(),
            first_position: format
                .and_then(|it| Some(it.decode(packed.get(..it.position_size() as usize)?))),
        }
    }

    /// Lower is more alike. IDs restart for each mesh, and copies of a mesh share all but their
    /// positions, so no one trait is enough.
    fn unlikeness(&self, other: &Self) -> impl Ord + use<> {
        let positions = self.first_position.zip(other.first_position);
        let distance = positions.map(|(a, b)| glam::Vec3::from(a).distance_squared(b.into()));
        (
            self.indices != other.indices,
            self.template != other.template,
            self.vertices != other.vertices,
            // The bits of floats that are not negative sort as they do.
            distance.map_or(u32::MAX, f32::to_bits),
            self.destination != other.destination,
        )
    }
}

/// That of the cluster which it builds or moves.
fn cluster_id(linked: &LinkedRecord) -> Option<ClusterId> {
    if linked.record().input.operation.duplicates() {
        return linked.named.first()?.as_ref()?.cluster_id();
    }
    linked.cluster_id()
}

pub fn describe(linked: &LinkedRecord) -> String {
    cluster_id(linked).map_or("That object".to_owned(), |id| format!("Cluster {id}"))
}

/// The record of this frame that is most like `followed`. Among equals, it is `guess` or one in its command.
pub fn counterpart(
    loaded_frame: &LoadedFrame,
    followed: &LinkedRecord,
    guess: RecordRef,
) -> Option<(RecordRef, Arc<LinkedRecord>)> {
    let wanted = Traits::of(followed);
    let kind = |input: &cluster::Input| (input.operation, input.placed_kind());
    let wanted_kind = kind(followed.record().input);
    // A cluster may change between being instantiated and being built directly.
    let commands = loaded_frame.commands().filter(|(_, loaded)| {
        wanted.cluster.is_some() || kind(&loaded.command.header.parameters.input) == wanted_kind
    });
    let records = commands.flat_map(|(item, loaded)| {
        loaded
            .records
            .iter()
            .map(move |linked| (RecordRef { item, position: linked.position }, linked))
    });
    let candidates = records.filter(|(_, linked)| cluster_id(linked) == wanted.cluster);
    let (record_ref, linked) = candidates.min_by_key(|(at, linked)| {
        let is_other_kind = kind(linked.record().input) != wanted_kind;
        let is_guess = (at.item == guess.item, *at == guess);
        (is_other_kind, wanted.unlikeness(&Traits::of(linked)), Reverse(is_guess))
    })?;
    Some((record_ref, Arc::clone(linked)))
}
