//! From the frozen types of version 1 to those that the rest of the crate uses.

use cluster::host::{InputInfo, MoveLimits};
use cluster::layout::Struct;
use cluster::{
    Address, AddressRange, Buffer, BufferId, CommandHeader, CommandIndex, Device, DeviceId, Event,
    Frame, Gap, GapReason, Input, ObjectKind, Operation, Outcome, Parameters, Pipeline, PipelineId,
    ResolvedAddresses, SizeQuery,
};

use super::wire;
use crate::format::body::{Array, ArrayData, Body, BodyPlace, Predictor};
use crate::format::command::{StoredCommand, StoredEvent};
use crate::format::index::{Index, Totals};

/// By their numbers in version 1, whatever Khronos or a later release does with those numbers.
const OPERATIONS: [Operation; 12] = [
    Operation::Move,
    Operation::BuildBottomLevel,
    Operation::BuildCluster,
    Operation::BuildTemplate,
    Operation::Instantiate,
    Operation::GetTemplateIndices,
    Operation::BuildTopLevel,
    Operation::BuildMeshes,
    Operation::BuildMeshesNv,
    Operation::BuildMicromaps,
    Operation::Copy,
    Operation::TraceRays,
];

/// Likewise, for the `type` of a move or copy.
const OBJECT_KINDS: [ObjectKind; 5] = [
    ObjectKind::BottomLevel,
    ObjectKind::Cluster,
    ObjectKind::Template,
    ObjectKind::TopLevel,
    ObjectKind::Micromaps,
];

const MODES: u32 = 3;
const BODY_ARRAYS: usize = 24;

/// `None` if the event holds something that no writer would put there.
pub fn event_from_wire(event: wire::Event) -> Option<StoredEvent> {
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
            let backed = backed.iter().map(|&(start, size)| Address(start).range(size));
            Event::Buffer(Buffer {
                device: DeviceId(device),
                id: BufferId(id),
                range: Address(address).range(size),
                usage,
                sparse,
                backed: AddressRange::merge(backed.collect()),
                name,
            })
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
            context: Default::default(),
            body: match command.body {
                wire::BodyPlace::Inline(body) => BodyPlace::Inline(body_from_wire(body)),
                wire::BodyPlace::Block(offset) => BodyPlace::Block(offset),
            },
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

fn input_from_wire(input: wire::Input) -> Option<Input> {
    let mut info: InputInfo = read(&input.info)?;
    let operation = *OPERATIONS.get(info.operation as usize)?;
    info.operation = operation as u32;
    let mut limits = input.limits;
    if info.mode >= MODES || limits.len() != operation.limits_layout().size {
        return None;
    }
    if operation.limits_layout() == MoveLimits::LAYOUT {
        let mut moved = MoveLimits::read(&limits);
        moved.object_type = *OBJECT_KINDS.get(moved.object_type as usize)? as u32;
        moved.write(&mut limits);
    }
    Input::of_any_operation(info, |_| limits).ok()
}

pub fn body_from_wire(body: wire::Body) -> Body {
    // With no arrays it is malformed once it is loaded, which costs only its own command.
    let arrays = if body.arrays.len() == BODY_ARRAYS { body.arrays } else { Vec::new() };
    Body {
        records: body.records,
        previous: body.previous,
        is_key: body.is_key,
        addresses_follow_records: body.addresses_follow_records,
        arrays: arrays.into_iter().map(array_from_wire).collect(),
    }
}

fn array_from_wire(array: wire::Array) -> Array {
    let predictor = match array.predictor {
        wire::Predictor::Plain => Predictor::Plain,
        wire::Predictor::Same => Predictor::Same,
        wire::Predictor::Lag(words) => Predictor::Lag(words),
        wire::Predictor::Past(commands) => Predictor::Past(commands),
    };
    let data = match array.data {
        wire::Blob::Inline(bytes) => ArrayData::Inline(bytes),
        wire::Blob::Blocks(offsets) => ArrayData::Blocks(offsets),
    };
    Array { size: array.size, predictor, data }
}

pub fn index_from_wire(stored: wire::Index) -> Index {
    let mut index = Index {
        event_blocks: stored.event_blocks,
        frames: stored.frames.iter().map(|&(first, last)| Frame(first)..=Frame(last)).collect(),
        carried_records: stored.carried_records,
        size_queries: stored.size_queries,
        pipelines: stored.pipelines,
        gaps: stored.gaps,
        notable: stored.notable.into_iter().filter_map(event_from_wire).collect(),
        ..Index::default()
    };
    for (operation, (commands, records, input_bytes)) in
        OPERATIONS.into_iter().zip(stored.operations)
    {
        index.add_totals(operation, Totals { commands, records, input_bytes });
    }
    index
}
