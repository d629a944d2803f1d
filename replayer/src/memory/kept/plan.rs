//! Finds the buffers that a trace's commands write to. It reads no records of the cluster extension, so it
//! takes little time.

use std::collections::{BTreeSet, HashMap, HashSet};

use cluster::host::BuildSizes;
use cluster::{
    Address, AddressField, AddressRange, BufferId, Buffers, Command, CommandContext, Device,
    DeviceId, Event, Gap, GapReason, Input, Mode, Outcome,
};
use traces::{StoredCommand, Trace};

use super::regions::{BufferKey, Grouping, Region, RegionId};
use crate::operations::{CapturedBuild, Work};

#[derive(Default)]
pub struct Plan {
    /// Some may never be used, so allocate each when a command first needs it.
    pub regions: Vec<Region>,
    /// The captured devices.
    pub devices: Vec<Device>,
    /// What the captured driver answered to each size query.
    queries: HashMap<Input, BuildSizes>,
    /// The input of each command of the extension.
    pub inputs: HashSet<Input>,
    /// The trace lists no buffer, or has lost events that may have been about buffers.
    pub lacks_buffers: bool,
    region_of: HashMap<BufferKey, RegionId>,
    /// Ranges around the destinations that the program chose itself, merged.
    explicit: HashMap<DeviceId, Vec<AddressRange>>,
}

/// Sorts the live buffers into those that a command may have written to, and the rest.
#[derive(Default)]
struct WrittenBuffers {
    live: Buffers,
    unwritten: BTreeSet<(DeviceId, Address, BufferId)>,
    written: HashSet<BufferKey>,
    has_seen_any: bool,
}

impl WrittenBuffers {
    fn observe(&mut self, event: &Event<StoredCommand>) {
        if let Some(former) = self.live.observe(event) {
            self.unwritten.remove(&(former.device, former.range.start, former.id));
        }
        if let Event::Buffer(buffer) = event {
            self.has_seen_any = true;
            self.unwritten.insert((buffer.device, buffer.range.start, buffer.id));
        }
    }

    fn write(&mut self, device: DeviceId, range: AddressRange) {
        self.written.extend(self.live.around(device, range.start).map(|it| (device, it.id)));
        let within = (device, range.start, BufferId(0))..(device, range.end(), BufferId(0));
        let starting_within = self.unwritten.extract_if(within, |_| true);
        self.written.extend(starting_within.map(|(device, _, id)| (device, id)));
    }

    fn write_structures(&mut self, command: &Command, context: &CommandContext) {
        let scratch =
            (0..command.len()).filter_map(|it| CapturedBuild::new(command, context, it).scratch);
        for address in command.addresses.iter().copied().chain(scratch) {
            self.write(command.header.device, address.range(1));
        }
    }
}

impl Plan {
    /// Reads the trace from its start, and leaves it there.
    pub fn new(trace: &mut Trace) -> Result<Self, traces::Error> {
        let mut plan = Self::default();
        let mut buffers = WrittenBuffers::default();
        trace.rewind();
        while let Some(event) = trace.next_event()? {
            buffers.observe(&event);
            match event {
                Event::Device(device) => plan.devices.push(device),
                Event::SizeQuery(query) => _ = plan.queries.insert(query.input, query.sizes),
                Event::Command(command) => {
                    match Work::of(command.header.parameters.input.operation) {
                        Work::Cluster(_) => plan.add_command(&command, &mut buffers),
                        Work::Scene(operation) if operation.makes_structures() => {
                            if let Some(command) = trace.records_of_latest(command)? {
                                buffers.write_structures(&command, trace.context());
                            }
                        }
                        Work::Scene(_) => {}
                    }
                }
                Event::Gap(Gap { input: None, reason: GapReason::Damaged { .. }, .. }) => {
                    plan.lacks_buffers = true;
                }
                _ => {}
            }
        }
        plan.lacks_buffers |= !buffers.has_seen_any && !plan.inputs.is_empty();
        for ranges in plan.explicit.values_mut() {
            *ranges = AddressRange::merge(std::mem::take(ranges));
        }

        let mut grouping = Grouping::new(&buffers.written);
        trace.rewind();
        while let Some(event) = trace.next_event()? {
            grouping.observe(&event);
        }
        trace.rewind();
        plan.regions = grouping.finish();
        for (position, region) in plan.regions.iter().enumerate() {
            let members =
                region.buffers.iter().map(|&id| ((region.device, id), RegionId(position)));
            plan.region_of.extend(members);
        }
        Ok(plan)
    }

    fn add_command(&mut self, command: &StoredCommand, buffers: &mut WrittenBuffers) {
        let header = &command.header;
        let input = header.parameters.input;
        self.inputs.insert(input);
        // Only the records of a command that did not finish say where it writes.
        let objects = match header.outcome {
            Outcome::Finished => command.written,
            Outcome::InFlight => Address::NULL.range(u64::MAX),
        };
        buffers.write(header.device, objects);
        if header.carried {
            return;
        }
        for field in [AddressField::Scratch, AddressField::ImplicitData] {
            if let Some(address) = header.resolved.get(field) {
                buffers.write(header.device, address.range(1));
            }
        }
        if input.mode == Mode::Explicit {
            let ranges = self.explicit.entry(header.device).or_default();
            ranges.push(objects);
            if ranges.len().is_multiple_of(1024) {
                *ranges = AddressRange::merge(std::mem::take(ranges));
            }
        }
    }

    /// The size queries for operations that the trace runs, with their answers.
    pub fn used_queries(&self) -> impl Iterator<Item = (&Input, &BuildSizes)> {
        let operations: HashSet<_> = self.inputs.iter().map(|input| input.operation).collect();
        self.queries.iter().filter(move |(input, _)| operations.contains(&input.operation))
    }

    pub fn region(&self, id: RegionId) -> &Region {
        &self.regions[id.0]
    }

    pub fn region_of(&self, device: DeviceId, buffer: BufferId) -> Option<RegionId> {
        self.region_of.get(&(device, buffer)).copied()
    }

    /// Whether the program may choose destinations of its own in this range. If it also lets the driver
    /// place objects there, those have to end up at their captured addresses, or the two would collide.
    pub fn has_explicit_destinations(&self, device: DeviceId, range: AddressRange) -> bool {
        let ranges = self.explicit.get(&device).map_or(&[][..], Vec::as_slice);
        let next = ranges.partition_point(|it| it.end() <= range.start);
        ranges.get(next).is_some_and(|it| it.overlaps(range))
    }
}
