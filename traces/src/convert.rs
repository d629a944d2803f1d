//! Between the types of the `cluster` crate and the frozen ones in the file.

use cluster::layout::Struct;
use cluster::{
    Address, AddressRange, Buffer, BufferId, CommandHeader, CommandIndex, Device, DeviceId, Event,
    Frame, Gap, GapReason, Input, Outcome, Parameters, Pipeline, PipelineId, ResolvedAddresses,
    SizeQuery,
};

use crate::{StoredCommand, wire};

/// `command` converts a command, whose data has to be put into blocks first.
pub fn event_to_wire<E>(
    event: &Event,
    command: impl FnOnce(&cluster::Command) -> Result<wire::BodyPlace, E>,
) -> Result<wire::Event, E> {
    Ok(match event {
        Event::Device(device) => wire::Event::Device(device_to_wire(device.clone())),
        Event::SizeQuery(query) => wire::Event::SizeQuery(wire::SizeQuery {
            device: query.device.0,
            input: input_to_wire(&query.input),
            sizes: query.sizes.to_bytes(),
        }),
        Event::Pipeline(pipeline) => wire::Event::Pipeline {
            device: pipeline.device.0,
            id: pipeline.id.0,
            allows_clusters: pipeline.allows_clusters,
            is_library: pipeline.is_library,
            libraries: pipeline.libraries.iter().map(|id| id.0).collect(),
        },
        Event::Buffer(buffer) => wire::Event::Buffer {
            device: buffer.device.0,
            id: buffer.id.0,
            address: buffer.range.start.0,
            size: buffer.range.size,
            usage: buffer.usage,
            sparse: buffer.sparse,
            backed: buffer.backed.iter().map(|part| (part.start.0, part.size)).collect(),
            name: buffer.name.clone(),
        },
        Event::Released { device, range } => {
            wire::Event::Released { device: device.0, address: range.start.0, size: range.size }
        }
        Event::BufferDestroyed { device, buffer } => {
            wire::Event::BufferDestroyed { device: device.0, id: buffer.0 }
        }
        Event::Command(whole) => wire::Event::Command(Box::new(wire::Command {
            header: header_to_wire(&whole.header),
            records: whole.len() as u32,
            input_bytes: whole.batch.byte_count(),
            written: {
                let places = whole.header.parameters.input.placed_kind().is_some()
                    && whole.header.outcome == Outcome::Finished;
                let objects =
                    (0..whole.len()).filter(|_| places).map_while(|it| whole.destination(it));
                let hull = objects.fold(AddressRange::default(), AddressRange::hull);
                (hull.start.0, hull.size)
            },
            has_sizes: whole.sizes.len() >= whole.addresses.len(),
            body: command(whole)?,
        })),
        Event::Gap(gap) => wire::Event::Gap(gap_to_wire(gap)),
        Event::DeviceLost { device, fault } => {
            wire::Event::DeviceLost { device: device.0, fault: fault.clone() }
        }
    })
}

/// `None` if the event holds something that no writer would put there. `block` is where it was found.
pub fn event_from_wire(event: wire::Event, block: u64) -> Option<Event<StoredCommand>> {
    Some(match event {
        wire::Event::Device(device) => Event::Device(device_from_wire(device)?),
        wire::Event::SizeQuery(query) => Event::SizeQuery(SizeQuery {
            device: DeviceId(query.device),
            input: input_from_wire(query.input)?,
            sizes: read(&query.sizes)?,
        }),
        wire::Event::Pipeline { device, id, allows_clusters, is_library, libraries } => {
            Event::Pipeline(Pipeline {
                device: DeviceId(device),
                id: PipelineId(id),
                allows_clusters,
                is_library,
                libraries: libraries.into_iter().map(PipelineId).collect(),
            })
        }
        wire::Event::Buffer { device, id, address, size, usage, sparse, backed, name } => {
            let backed = AddressRange::merge(
                backed.iter().map(|&(start, size)| Address(start).range(size)).collect(),
            );
            let (device, id, range) =
                (DeviceId(device), BufferId(id), Address(address).range(size));
            Event::Buffer(Buffer { device, id, range, usage, sparse, backed, name })
        }
        wire::Event::Released { device, address, size } => {
            Event::Released { device: DeviceId(device), range: Address(address).range(size) }
        }
        wire::Event::BufferDestroyed { device, id } => {
            Event::BufferDestroyed { device: DeviceId(device), buffer: BufferId(id) }
        }
        wire::Event::Command(command) => Event::Command(StoredCommand {
            header: header_from_wire(command.header)?,
            records: command.records,
            input_bytes: command.input_bytes,
            written: Address(command.written.0).range(command.written.1),
            has_sizes: command.has_sizes,
            body: command.body,
            block,
        }),
        wire::Event::Gap(gap) => Event::Gap(gap_from_wire(gap)?),
        wire::Event::DeviceLost { device, fault } => {
            Event::DeviceLost { device: DeviceId(device), fault }
        }
    })
}

fn read<T: Struct>(bytes: &[u8]) -> Option<T> {
    (bytes.len() == T::LAYOUT.size).then(|| T::read(bytes))
}

fn device_to_wire(device: Device) -> wire::Device {
    wire::Device {
        id: device.id.0,
        application: device.application,
        engine: device.engine,
        name: device.name,
        vendor_id: device.vendor_id,
        device_id: device.device_id,
        api_version: device.api_version,
        driver_version: device.driver_version,
        driver_name: device.driver_name,
        driver_info: device.driver_info,
        extension_revision: device.extension_revision,
        properties: device.properties.to_bytes(),
        has_feature: device.has_feature,
        vertex_formats: device.vertex_formats,
        uncaptured_extensions: device.uncaptured_extensions,
    }
}

fn device_from_wire(device: wire::Device) -> Option<Device> {
    Some(Device {
        id: DeviceId(device.id),
        application: device.application,
        engine: device.engine,
        name: device.name,
        vendor_id: device.vendor_id,
        device_id: device.device_id,
        api_version: device.api_version,
        driver_version: device.driver_version,
        driver_name: device.driver_name,
        driver_info: device.driver_info,
        extension_revision: device.extension_revision,
        properties: read(&device.properties)?,
        has_feature: device.has_feature,
        vertex_formats: device.vertex_formats,
        uncaptured_extensions: device.uncaptured_extensions,
    })
}

fn input_to_wire(input: &Input) -> wire::Input {
    wire::Input { info: input.info().to_bytes(), limits: input.limits.to_bytes() }
}

pub fn input_from_wire(input: wire::Input) -> Option<Input> {
    let size = input.limits.len();
    let limits = |layout: &cluster::layout::Layout| {
        if size == layout.size { input.limits } else { vec![0; layout.size] }
    };
    let input = Input::of_any_operation(read(&input.info)?, limits).ok()?;
    (input.operation.limits_layout().size == size).then_some(input)
}

fn header_to_wire(header: &CommandHeader) -> wire::CommandHeader {
    wire::CommandHeader {
        index: header.index.0,
        device: header.device.0,
        frame: header.frame.0,
        input: input_to_wire(&header.parameters.input),
        info: header.parameters.info.to_bytes(),
        resolved: header.resolved.0.map(|address| address.map(|address| address.0)),
        stored_count: header.stored_count,
        count: header.count,
        in_flight: header.outcome == Outcome::InFlight,
        carried: header.carried,
        labels: header.labels.clone(),
    }
}

fn header_from_wire(header: wire::CommandHeader) -> Option<CommandHeader> {
    Some(CommandHeader {
        index: CommandIndex(header.index),
        device: DeviceId(header.device),
        frame: Frame(header.frame),
        parameters: Parameters { input: input_from_wire(header.input)?, info: read(&header.info)? },
        resolved: ResolvedAddresses(header.resolved.map(|address| address.map(Address))),
        stored_count: header.stored_count,
        count: header.count,
        outcome: if header.in_flight { Outcome::InFlight } else { Outcome::Finished },
        carried: header.carried,
        labels: header.labels,
    })
}

fn gap_to_wire(gap: &Gap) -> wire::Gap {
    wire::Gap {
        device: gap.device.0,
        frame: gap.frame.0,
        command: gap.command.0,
        input: gap.input.as_ref().map(input_to_wire),
        reason: match gap.reason.clone() {
            GapReason::BufferFull { needed_bytes } => wire::GapReason::BufferFull { needed_bytes },
            GapReason::Damaged { offset } => wire::GapReason::Damaged { offset },
            GapReason::NotCopied => wire::GapReason::NotCopied,
            GapReason::Unsupported(reason) => wire::GapReason::Unsupported(reason),
        },
    }
}

fn gap_from_wire(gap: wire::Gap) -> Option<Gap> {
    Some(Gap {
        device: DeviceId(gap.device),
        frame: Frame(gap.frame),
        command: CommandIndex(gap.command),
        input: match gap.input {
            Some(input) => Some(input_from_wire(input)?),
            None => None,
        },
        reason: match gap.reason {
            wire::GapReason::BufferFull { needed_bytes } => GapReason::BufferFull { needed_bytes },
            wire::GapReason::Damaged { offset } => GapReason::Damaged { offset },
            wire::GapReason::NotCopied => GapReason::NotCopied,
            wire::GapReason::Unsupported(reason) => GapReason::Unsupported(reason),
        },
    })
}
