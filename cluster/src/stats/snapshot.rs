//! All live objects of one moment, and what can be said of them together.

use std::collections::HashMap;
use std::sync::Arc;

use foldhash::fast::RandomState;

use super::{BufferUse, Figure, LiveObject, Measures, Worse};
use crate::identities::{Address, DeviceId, Frame, ObjectId};
use crate::objects::model::LinkedRecord;
use crate::vk::ObjectKind;

/// The objects that are alive after some event of a trace.
#[derive(Default)]
#[non_exhaustive]
pub struct Stats {
    /// That of the latest command.
    pub frame: Frame,
    /// Ascending by device and address.
    pub objects: Vec<LiveObject>,
    pub buffers: Vec<BufferUse>,
    /// How many commands so far are missing from the trace. They may have built or overwritten objects.
    pub gaps: u64,
}

impl Stats {
    /// Every kind of object, in the order in which to show them.
    pub const KINDS: [ObjectKind; ObjectKind::ALL.len()] = [
        ObjectKind::Cluster,
        ObjectKind::BottomLevel,
        ObjectKind::TopLevel,
        ObjectKind::Template,
        ObjectKind::Micromaps,
    ];

    /// The objects of a kind in the order in which they were built, each once. Of the copies that moves
    /// have left, it takes the one with the most references.
    pub fn distinct(&self, kind: ObjectKind) -> Vec<&LiveObject> {
        let mut objects: Vec<_> = self.objects.iter().filter(|it| it.kind == kind).collect();
        objects.sort_by_key(|it| (it.id, std::cmp::Reverse(it.references)));
        objects.dedup_by_key(|it| it.id);
        objects
    }

    /// Up to `count` of the objects, with their values, from the worst on.
    pub fn worst<'a>(
        objects: &[&'a LiveObject],
        figure: Figure,
        count: usize,
    ) -> Vec<(&'a LiveObject, f64)> {
        let sign = match figure.worse() {
            Worse::Higher => 1.0,
            Worse::Lower => -1.0,
            Worse::Neither => return Vec::new(),
        };
        let mut worst: Vec<(&LiveObject, f64)> = Vec::new();
        for &object in objects {
            let Some(value) = object.value(figure) else { continue };
            let rank = worst.partition_point(|it| sign * it.1 >= sign * value);
            if rank < count {
                worst.insert(rank, (object, value));
                worst.truncate(count);
            }
        }
        worst
    }
}

/// Fills in `parts` and `references`. A name counts only while the object that it meant is still at that address.
pub(super) fn link(objects: &mut [LiveObject]) {
    let places: HashMap<(DeviceId, Address), (usize, ObjectId), RandomState> =
        objects.iter().enumerate().map(|(at, it)| ((it.device, it.address), (at, it.id))).collect();
    for position in 0..objects.len() {
        let LiveObject { record, device, .. } = &objects[position];
        let named = record.record().named_objects().zip(&record.named);
        let still_there = named.filter_map(|((address, _), meant)| {
            let &(part, id) = places.get(&(*device, address))?;
            (meant.as_ref()?.id() == id).then_some(part)
        });
        let parts: Vec<_> = still_there.collect();
        for &part in &parts {
            objects[part].references += 1;
        }
        objects[position].parts = parts;
    }
}

/// Measures each object once, however many name it.
#[derive(Default)]
pub(super) struct MeasureCache(HashMap<ObjectId, Arc<Measures>, RandomState>);

impl MeasureCache {
    pub fn get(&mut self, linked: &LinkedRecord) -> Arc<Measures> {
        if let Some(known) = self.0.get(&linked.id()) {
            return Arc::clone(known);
        }
        let measures = Arc::new(Measures::of(linked, |part| self.get(part)));
        self.0.insert(linked.id(), Arc::clone(&measures));
        measures
    }
}
