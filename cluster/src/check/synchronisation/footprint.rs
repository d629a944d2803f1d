//! The memory that one command reads and writes, and the stage and access that it does so with.

use std::rc::Rc;

use crate::check::state::Lifetime;
use crate::identities::AddressRange;
use crate::record::{Input, Operation};
use crate::vk::{Accesses, ObjectKind, Stages};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    /// `srcInfosArray` and `srcInfosCount`.
    Records,
    /// Indices, vertices, references, instances and the like.
    Inputs,
    Objects,
    Destinations,
    Scratch,
    /// The arrays of addresses and sizes.
    Outputs,
}

impl Use {
    pub const READS: [Self; 3] = [Self::Objects, Self::Records, Self::Inputs];
    pub const WRITES: [Self; 3] = [Self::Destinations, Self::Scratch, Self::Outputs];

    pub fn is_write(self) -> bool {
        Self::WRITES.contains(&self)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Records => "a record or count",
            Self::Inputs => "input data",
            Self::Objects => "an object",
            Self::Destinations => "a destination",
            Self::Scratch => "scratch memory",
            Self::Outputs => "an address or size",
        }
    }
}

/// How the specification says that the accesses of an operation are synchronised.
#[derive(Clone, Copy)]
pub struct Synchronised {
    /// The one to name in a finding.
    pub stage: Stages,
    /// Any of these will do.
    pub stages: Stages,
    pub write: Accesses,
    read_objects: Accesses,
    read_inputs: Accesses,
}

impl Synchronised {
    pub fn of(input: &Input) -> Self {
        let build = Stages::ACCELERATION_STRUCTURE_BUILD;
        let of_builds = Self {
            stage: build,
            stages: build,
            write: Accesses::ACCELERATION_STRUCTURE_WRITE,
            read_objects: Accesses::ACCELERATION_STRUCTURE_READ,
            read_inputs: Accesses::SHADER_READ,
        };
        let in_stage = |stage| Self { stage, stages: stage, ..of_builds };
        if input.object_kind() == Some(ObjectKind::Micromaps) {
            Self {
                write: Accesses::MICROMAP_WRITE,
                read_objects: Accesses::MICROMAP_READ,
                ..in_stage(Stages::MICROMAP_BUILD)
            }
        } else if input.operation == Operation::Copy {
            Self { stages: build | Stages::ACCELERATION_STRUCTURE_COPY, ..of_builds }
        } else if input.operation == Operation::TraceRays {
            in_stage(Stages::RAY_TRACING_SHADER)
        } else if input.operation.is_of_clusters() {
            // The specification names no access for the data behind records.
            let read_inputs =
                of_builds.read_inputs | of_builds.read_objects | Accesses::INDIRECT_COMMAND_READ;
            let read_objects = match input.named_kind() {
                Some(ObjectKind::Micromaps) => Accesses::MICROMAP_READ | of_builds.read_objects,
                _ => of_builds.read_objects,
            };
            Self { read_inputs, read_objects, ..of_builds }
        } else {
            of_builds
        }
    }

    /// Any of these will do.
    pub fn accesses(&self, usage: Use) -> Accesses {
        match usage {
            Use::Records => Accesses::INDIRECT_COMMAND_READ,
            Use::Inputs => self.read_inputs,
            Use::Objects => self.read_objects,
            Use::Destinations | Use::Scratch | Use::Outputs => self.write,
        }
    }
}

/// The TLAS that rays are taken to go through: the latest.
pub struct Traced {
    pub top_level: Rc<Lifetime>,
    pub is_only_one: bool,
    /// Nor can the program have one that the trace lacks.
    pub is_certain: bool,
}

#[derive(Default)]
pub struct Footprint {
    /// Nothing is collected for a command whose synchronisation is not known.
    is_wanted: bool,
    /// By [`Use`]. After [`finish`](Self::finish), the writes are merged.
    ranges: [Vec<AddressRange>; 6],
    hulls: [AddressRange; 6],
    pub traced: Option<Traced>,
}

impl Footprint {
    pub fn new(is_wanted: bool) -> Self {
        Self { is_wanted, ..Self::default() }
    }

    #[inline]
    pub fn add(&mut self, usage: Use, range: AddressRange) {
        if !self.is_wanted {
            return;
        }
        let ranges = &mut self.ranges[usage as usize];
        match ranges.last_mut() {
            Some(last) if range.start <= last.end() && last.start <= range.end() => {
                *last = last.hull(range)
            }
            _ => ranges.push(range),
        }
    }

    pub fn extend(&mut self, usage: Use, ranges: impl IntoIterator<Item = AddressRange>) {
        if self.is_wanted {
            ranges.into_iter().for_each(|range| self.add(usage, range));
        }
    }

    /// Reads can be millions in any order, and are only ever walked through, so they are not sorted.
    pub fn finish(&mut self) {
        for usage in Use::WRITES {
            let ranges = &mut self.ranges[usage as usize];
            *ranges = AddressRange::merge(std::mem::take(ranges));
        }
        self.hulls = self.ranges.each_ref().map(|ranges| {
            ranges.iter().fold(AddressRange::default(), |hull, &range| hull.hull(range))
        });
    }

    pub fn range_count(&self) -> usize {
        self.ranges.iter().map(Vec::len).sum()
    }

    pub fn hull(&self, usage: Use) -> AddressRange {
        self.hulls[usage as usize]
    }

    /// Whether it can have a byte in the range, by a quick test.
    pub fn may_touch(&self, usage: Use, range: AddressRange) -> bool {
        let is_traced = usage == Use::Objects && self.traced.is_some() && range.size > 0;
        is_traced || self.hull(usage).overlaps(range)
    }

    fn all(&self, usage: Use) -> impl Iterator<Item = AddressRange> {
        let top_level =
            self.traced.iter().filter(move |_| usage == Use::Objects).map(|it| &it.top_level);
        let bottom_levels = top_level.clone().flat_map(|it| it.facts.parts());
        let clusters = bottom_levels.clone().flat_map(|it| it.facts.parts());
        let traced = top_level.chain(bottom_levels).chain(clusters).map(|it| it.range);
        self.ranges[usage as usize].iter().copied().chain(traced)
    }

    /// The bytes that this writes for `written`, and that the other uses for `used`.
    pub fn shared_with<'a>(
        &'a self,
        written: Use,
        (other, used): (&'a Self, Use),
    ) -> impl Iterator<Item = AddressRange> {
        let writes = &self.ranges[written as usize];
        other.all(used).flat_map(move |range| {
            let first = writes.partition_point(|write| write.end() <= range.start);
            writes[first..].iter().map_while(move |&write| intersection(write, range))
        })
    }
}

pub fn intersection(first: AddressRange, second: AddressRange) -> Option<AddressRange> {
    let start = first.start.max(second.start);
    first.overlaps(second).then(|| start.range(first.end().min(second.end()).bytes_after(start)))
}
