//! What a trace leaves open about the commands around clusters: the TLAS that a shader traced, and in
//! format 1 or a carried command the source of an update.

use std::sync::{Arc, Weak};

use cluster::{Address, DeviceId};

use crate::backends::ordinary::{OrdinaryStructure, Signature, UpdateSource};

#[derive(Default)]
pub struct SceneState {
    /// The live structures that allow updates, the latest last.
    updatable: Vec<Weak<OrdinaryStructure>>,
    /// The TLAS that were built before the latest run of calls that traced rays, or since. The latest is last.
    top_levels: Vec<(DeviceId, Address)>,
    have_been_traced: bool,
    calls: u64,
}

impl SceneState {
    pub fn note_structure(&mut self, structure: &Arc<OrdinaryStructure>) {
        if self.updatable.len() == self.updatable.capacity() {
            self.updatable.retain(|it| it.strong_count() > 0);
        }
        if structure.allows_updates() {
            self.updatable.push(Arc::downgrade(structure));
        }
    }

    /// What is at the destination if that can be the source, and otherwise the latest structure that can.
    pub fn likely_source(
        &self,
        at_destination: Option<&Arc<OrdinaryStructure>>,
        signature: &Signature,
    ) -> Option<UpdateSource> {
        let in_place = at_destination.filter(|it| it.can_be_updated_to(signature)).cloned();
        let is_destination = in_place.is_some();
        let mut others = self.updatable.iter().rev().filter_map(Weak::upgrade);
        let structure = in_place.or_else(|| others.find(|it| it.can_be_updated_to(signature)))?;
        Some(UpdateSource { structure, is_destination })
    }

    pub fn note_top_level(&mut self, device: DeviceId, address: Address) {
        if std::mem::take(&mut self.have_been_traced) {
            self.top_levels.retain(|(of, _)| *of != device);
        }
        self.top_levels.retain(|&known| known != (device, address));
        self.top_levels.push((device, address));
    }

    /// The TLAS that a call may have traced, and how many calls came before it.
    pub fn trace(&mut self, device: DeviceId) -> (Vec<Address>, u64) {
        self.have_been_traced = true;
        self.calls += 1;
        let of_device = self.top_levels.iter().filter(|(of, _)| *of == device);
        (of_device.map(|&(_, address)| address).collect(), self.calls - 1)
    }
}
