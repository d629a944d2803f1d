//! How far the dependencies so far order one command before the later work of one queue.

use super::footprint::intersection;
use crate::identities::{Address, AddressRange};
use crate::trace::context::{Barrier, Scope};
use crate::vk::{Accesses, Stages};

const ALL_MEMORY: AddressRange = AddressRange { start: Address::NULL, size: u64::MAX };
const ALL_STAGES: Stages = Stages(u64::MAX);

/// The stages that belong to no graphics pipeline. A chain through any of the others is taken to
/// hold, rather than working out their logical order.
const NOT_GRAPHICS: Stages = Stages::COMPUTE_SHADER
    .union(Stages::RAY_TRACING_SHADER)
    .union(Stages::ACCELERATION_STRUCTURE_BUILD)
    .union(Stages::ACCELERATION_STRUCTURE_COPY)
    .union(Stages::MICROMAP_BUILD)
    .union(Stages::HOST)
    .union(Stages::TOP_OF_PIPE)
    .union(Stages::BOTTOM_OF_PIPE)
    .union(Stages::ALL_COMMANDS)
    .union(TRANSFERS);
const TRANSFERS: Stages = Stages::ALL_TRANSFER
    .union(Stages::COPY)
    .union(Stages::RESOLVE)
    .union(Stages::BLIT)
    .union(Stages::CLEAR);
const GRAPHICS: Stages = Stages(!NOT_GRAPHICS.0);

/// The stages whose accesses a mask names.
fn named(mask: Stages) -> Stages {
    let mut stages = mask;
    if mask.intersects(Stages::ALL_COMMANDS) {
        stages = ALL_STAGES;
    }
    if mask.intersects(TRANSFERS) {
        stages |= TRANSFERS;
    }
    if mask.intersects(Stages::ALL_TRANSFER) {
        stages |= Stages::ACCELERATION_STRUCTURE_COPY;
    }
    if mask.intersects(GRAPHICS) {
        stages |= GRAPHICS;
    }
    stages
}

/// The stages that a dependency waits for.
fn first_scope(mask: Stages) -> Stages {
    if mask.intersects(Stages::BOTTOM_OF_PIPE) { ALL_STAGES } else { named(mask) }
}

/// The stages that wait for a dependency.
fn second_scope(mask: Stages) -> Stages {
    if mask.intersects(Stages::TOP_OF_PIPE) {
        ALL_STAGES
    } else if mask.intersects(Stages::DRAW_INDIRECT) {
        // It comes first in the compute and ray tracing pipelines too.
        named(mask) | Stages::COMPUTE_SHADER | Stages::RAY_TRACING_SHADER
    } else {
        named(mask)
    }
}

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
        self.waiting |= second_scope(stages);
        self.available = vec![ALL_MEMORY];
        let every_access = Accesses::MEMORY_READ | Accesses::MEMORY_WRITE;
        self.visible = vec![(Scope::new(ALL_STAGES, every_access), ALL_MEMORY)];
    }

    /// Those of one call, which do not chain with each other.
    pub fn add_barriers(&mut self, barriers: &[Barrier], earlier: Earlier) {
        let chained = earlier.stages | self.waiting;
        for barrier in
            barriers.iter().filter(|it| first_scope(it.source.stages).intersects(chained))
        {
            self.waiting |= second_scope(barrier.destination.stages);
            let Some(range) = intersection(barrier.range.unwrap_or(ALL_MEMORY), earlier.written)
            else {
                continue;
            };
            if named(barrier.source.stages).intersects(earlier.stages)
                && barrier.source.accesses.intersects(earlier.write | Accesses::MEMORY_WRITE)
                && range.position_in(&self.available).is_none()
            {
                self.available.push(range);
                self.available = AddressRange::merge(std::mem::take(&mut self.available));
            }
            let scope = Scope::new(named(barrier.destination.stages), barrier.destination.accesses);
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
