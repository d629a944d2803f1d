//! Which object is where on the replay device. Unlike a trace, it may know the size of each.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Weak};

use cluster::{Address, AddressRange};

use super::object::NativeObject;

#[derive(Default)]
pub struct Occupancy {
    /// Each with its size. They do not overlap.
    objects: BTreeMap<Address, (u64, Weak<NativeObject>)>,
}

fn destroy(object: &NativeObject) {
    object.is_destroyed.store(true, Ordering::Relaxed);
}

impl Occupancy {
    /// From the start of the first object that has a byte in the range, to the range's end.
    fn keys_of(&self, range: AddressRange) -> std::ops::Range<Address> {
        let before = self.objects.range(..range.start).next_back();
        let reaching = before.filter(|(start, (size, _))| start.range(*size).overlaps(range));
        reaching.map_or(range.start, |(&start, _)| start)..range.end()
    }

    /// Destroys the objects that have a byte in the range.
    pub fn clear(&mut self, range: AddressRange) {
        for (_, (_, object)) in self.objects.extract_if(self.keys_of(range), |_, _| true) {
            if let Some(object) = object.upgrade() {
                destroy(&object);
            }
        }
    }

    /// Enters the objects of one command. Of two that overlap, neither can be trusted.
    pub fn put_all(&mut self, mut placed: Vec<(AddressRange, &Arc<NativeObject>)>) {
        placed.sort_unstable_by_key(|(range, _)| *range);
        let mut farthest: Option<(AddressRange, &Arc<NativeObject>)> = None;
        for (range, object) in placed {
            if let Some((_, other)) = farthest.filter(|(other, _)| other.overlaps(range)) {
                destroy(other);
                destroy(object);
            }
            farthest =
                farthest.filter(|(other, _)| other.end() > range.end()).or(Some((range, object)));
            let new = (range.size, Arc::downgrade(object));
            // Most take the place of last frame's. One that is moved to where it is stays itself.
            if let Some(former) = self.objects.get_mut(&range.start)
                && (former.0 >= range.size || former.1.ptr_eq(&new.1))
            {
                let former = std::mem::replace(former, new).1.upgrade();
                if let Some(former) = former.filter(|it| !Arc::ptr_eq(it, object)) {
                    destroy(&former);
                }
                continue;
            }
            self.clear(range);
            self.objects.insert(range.start, new);
        }
    }

    /// The first live object with a byte in the range, and where it starts.
    pub fn first_in(&self, range: AddressRange) -> Option<(Address, Arc<NativeObject>)> {
        let mut within = self.objects.range(self.keys_of(range));
        within.find_map(|(&start, (_, object))| Some((start, object.upgrade()?)))
    }
}
