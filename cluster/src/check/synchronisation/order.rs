//! How far the dependencies so far order one command before the later work of one queue.

use super::footprint::intersection;
use crate::identities::{Address, AddressRange};
use crate::trace::context::{Barrier, Scope};
use crate::vk::{Accesses, Stages};

const ALL_MEMORY: AddressRange = AddressRange { start: Address::NULL, size: u64::MAX };

/// The earlier command, as a barrier sees it.
#[derive(Clone, Copy)]
pub struct Earlier {
    /// Its stages, or none if it ran on another queue.
    pub stages: Stages,
    pub write: Accesses,
    /// Around all that it writes.
    pub written: AddressRange,
}

#[derive(Clone, Default)]
pub struct Order {
    /// The stages that wait for the command.
    waiting: Stages,
    /// Where its writes have been made available, merged.
    available: Vec<AddressRange>,
    /// To what they have been made visible, and where.
    visible: Vec<(Scope, AddressRange)>,
}

impl Order {
    /// A semaphore makes all writes available and visible.
    pub fn add_semaphore_wait(&mut self, stages: Stages) {
        self.waiting |= stages.second_scope();
        self.available = vec![ALL_MEMORY];
        let every_access = Accesses::MEMORY_READ | Accesses::MEMORY_WRITE;
        self.visible = vec![(Scope::new(Stages::EVERY, every_access), ALL_MEMORY)];
    }

    /// Those of one call, which do not chain with each other.
    pub fn add_barriers(&mut self, barriers: &[Barrier], earlier: Earlier) {
        let chained = earlier.stages | self.waiting;
        for barrier in
            barriers.iter().filter(|it| it.source.stages.first_scope().intersects(chained))
        {
            self.waiting |= barrier.destination.stages.second_scope();
            let Some(range) = intersection(barrier.range.unwrap_or(ALL_MEMORY), earlier.written)
            else {
                continue;
            };
            if barrier.source.stages.named().intersects(earlier.stages)
                && barrier.source.accesses.intersects(earlier.write | Accesses::MEMORY_WRITE)
                && range.position_in(&self.available).is_none()
            {
                self.available.push(range);
                self.available = AddressRange::merge(std::mem::take(&mut self.available));
            }
            let scope =
                Scope::new(barrier.destination.stages.named(), barrier.destination.accesses);
            for part in self.available.iter().filter_map(|&it| intersection(it, range)) {
                if !self.visible.iter().any(|(known, it)| *known == scope && it.contains(part)) {
                    self.visible.push((scope, part));
                }
            }
        }
    }

    pub fn is_before(&self, stages: Stages) -> bool {
        self.waiting.intersects(stages)
    }

    /// Where the writes are visible to any of these accesses in these stages, merged.
    pub fn visible_to(&self, stages: Stages, accesses: Accesses) -> Vec<AddressRange> {
        let matching = self.visible.iter().filter(|(scope, _)| {
            scope.stages.intersects(stages) && scope.accesses.intersects(accesses)
        });
        AddressRange::merge(matching.map(|&(_, range)| range).collect())
    }
}
