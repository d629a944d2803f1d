//! Made-up sessions, for tests that need no GPU. Left as they are, they break no rule.

#![allow(clippy::unwrap_used)]

pub mod hostile;

use std::fs::File;
use std::path::Path;

use cluster::check::{Checker, Finding};
use cluster::host::{BottomLevelLimits, CommandsInfo, MoveLimits, Properties, TriangleLimits};
use cluster::layout::Struct;
use cluster::records::{BottomLevelInfo, InstantiateInfo, MoveInfo, TriangleInfo};
use cluster::scene::structs::{BuildInfo, InstancesInfo, RangeInfo};
use cluster::scene::{Instance, push_piece};
use cluster::{
    Address, AddressField, AddressRange, Arrays, Batch, Buffer, BufferId, ClusterId, Command,
    CommandHeader, CommandIndex, Device, DeviceId, Event, Frame, Input, Limits, Mode, ObjectKind,
    Operation, Outcome, Parameters, ResolvedAddresses, Source, VertexFormat,
};
use traces::{Error, Trace, Writer};

/// Every object is this large.
pub const SIZE: u32 = 256;

const GIB: u64 = 1 << 30;

/// The buffers, which are numbered in this order.
pub const POOL: AddressRange = AddressRange { start: Address(0x80), size: GIB - 0x80 };
pub const INPUTS: AddressRange = AddressRange { start: Address(4 * GIB), size: GIB };
pub const ARRAYS: AddressRange = AddressRange { start: Address(8 * GIB), size: GIB };
pub const SCRATCH: AddressRange = AddressRange { start: Address(12 * GIB), size: 4096 };

/// An address that no buffer has.
pub const WILD: Address = Address(0x1234_5678_9000);

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: u64) -> u64 {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) % limit
    }
}

/// A record, its arrays and its destination.
#[derive(Clone)]
pub struct Made {
    pub bytes: Vec<u8>,
    pub arrays: Arrays<Vec<u8>>,
    pub to: Address,
}

impl Made {
    pub fn new(info: &impl Struct, to: Address) -> Self {
        Self { bytes: info.to_bytes(), arrays: Arrays::default(), to }
    }

    pub fn change<T: Struct>(mut self, change: impl FnOnce(&mut T)) -> Self {
        let mut info = T::read(&self.bytes);
        change(&mut info);
        info.write(&mut self.bytes);
        self
    }

    pub fn with(mut self, source: Source, bytes: Vec<u8>) -> Self {
        self.arrays[source] = bytes;
        self
    }
}

pub fn floats(values: impl IntoIterator<Item = f32>) -> Vec<u8> {
    values.into_iter().flat_map(f32::to_le_bytes).collect()
}

/// One triangle, whose first coordinate is `x`.
fn positions(x: f32) -> Vec<u8> {
    floats([x, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0])
}

pub fn triangles(operation: Operation, id: u32, to: Address) -> Made {
    let info = TriangleInfo {
        cluster_id: ClusterId(id),
        triangle_count: 1,
        vertex_count: 3,
        index_type: 1,
        index_buffer: INPUTS.start,
        vertex_buffer: INPUTS.start.offset(64 * (1 + u64::from(id))),
        ..TriangleInfo::default()
    };
    let mut made = Made::new(&info, to);
    made.bytes.resize(operation.record_layout().size, 0);
    made.with(Source::Indices, vec![0, 1, 2]).with(Source::Vertices, positions(id as f32))
}

pub fn instance(template: Address, offset: u32, to: Address) -> Made {
    let vertex_buffer = INPUTS.start.offset(GIB / 2);
    let info = InstantiateInfo {
        cluster_id_offset: offset,
        template,
        vertex_buffer,
        ..Default::default()
    };
    Made::new(&info, to).with(Source::Vertices, positions(offset as f32))
}

pub fn bottom_level(clusters: &[Address], to: Address) -> Made {
    let info = BottomLevelInfo {
        reference_count: clusters.len() as u32,
        reference_stride: 8,
        references: INPUTS.start,
    };
    Made::new(&info, to).with(
        Source::References,
        clusters.iter().flat_map(|address| address.0.to_le_bytes()).collect(),
    )
}

pub fn moved(source: Address, to: Address) -> Made {
    Made::new(&MoveInfo { source }, to)
}

pub fn top_level(instances: &[Instance], to: Address) -> Made {
    let info = InstancesInfo { kind: 2, data: INPUTS.start, ..Default::default() };
    let range = RangeInfo { count: instances.len() as u32, ..Default::default() };
    let mut contents = Vec::new();
    push_piece(&mut contents, &instances.iter().flat_map(|it| it.0).collect::<Vec<_>>());
    let made = Made::new(&BuildInfo { geometry_count: 1, ..Default::default() }, to);
    made.with(Source::Structs, [info.to_bytes(), range.to_bytes()].concat())
        .with(Source::Contents, contents)
}

/// The device and its buffers.
pub fn backdrop() -> Vec<Event> {
    let properties = Properties {
        max_vertices: 256,
        max_triangles: 256,
        scratch_alignment: 256,
        cluster_alignment: 128,
        template_alignment: 32,
        bottom_level_alignment: 128,
        bounds_alignment: 32,
        max_geometry_index: 0xff_ffff,
    };
    let vertex_formats = VertexFormat::ALL.iter().map(|format| format.to_vulkan()).collect();
    let device = Device {
        name: "Made-up GPU".into(),
        extension_revision: 4,
        properties,
        has_feature: true,
        vertex_formats,
        ..Device::default()
    };
    let named = [(POOL, "pool"), (INPUTS, "inputs"), (ARRAYS, "arrays"), (SCRATCH, "scratch")];
    let buffers = (0..)
        .zip(named)
        .map(|(id, (range, name))| Event::Buffer(buffer(BufferId(id), range, name)));
    std::iter::once(Event::Device(device)).chain(buffers).collect()
}

pub fn buffer(id: BufferId, range: AddressRange, name: &str) -> Buffer {
    Buffer {
        device: DeviceId(0),
        id,
        range,
        usage: 0x1a_0020,
        sparse: false,
        backed: vec![range],
        name: name.into(),
    }
}

fn limits(operation: Operation, kind: ObjectKind) -> Limits {
    const PLENTY: u32 = 1 << 24;
    match operation {
        Operation::Move => Limits::Move(MoveLimits {
            object_type: kind as u32,
            no_overlap: false,
            max_bytes: PLENTY.into(),
        }),
        Operation::BuildBottomLevel => Limits::BottomLevel(BottomLevelLimits {
            max_total_clusters: PLENTY,
            max_clusters: 1 << 17,
        }),
        _ if operation.is_of_clusters() => Limits::Triangles(TriangleLimits {
            vertex_format: VertexFormat::FLOAT3.to_vulkan(),
            max_geometry_index: 100,
            max_unique_geometries: 1,
            max_triangles: 8,
            max_vertices: 8,
            max_total_triangles: 1 << 21,
            max_total_vertices: 1 << 22,
            min_truncate_bits: 0,
        }),
        _ => Limits::None,
    }
}

/// The addresses that a capture would find for these parameters.
pub fn resolved(parameters: &Parameters) -> ResolvedAddresses {
    ResolvedAddresses(AddressField::ALL.map(|field| Some(parameters.address(field))))
}

/// A command that is a frame of its own. `kind` matters for a move.
pub fn command(index: u64, operation: Operation, kind: ObjectKind, records: &[Made]) -> Command {
    let (count, record_size) = (records.len() as u32, operation.record_layout().size as u64);
    let input = Input {
        operation,
        mode: Mode::Explicit,
        max_count: count,
        flags: 4,
        limits: limits(operation, kind),
    };
    let array = |part: u64, stride: u64| {
        (ARRAYS.start.offset(part * GIB / 4), stride, stride * u64::from(count))
    };
    let mut info =
        CommandsInfo { scratch: SCRATCH.start, count: ARRAYS.start, ..Default::default() };
    (info.addresses, info.addresses_stride, info.addresses_size) = array(1, 8);
    (info.sizes, info.sizes_stride, info.sizes_size) = array(2, 4);
    (info.infos, info.infos_stride, info.infos_size) = array(3, record_size);
    let parameters = Parameters { input, info };
    let header = CommandHeader {
        index: CommandIndex(index),
        device: DeviceId(0),
        frame: Frame(index + 1),
        parameters,
        resolved: resolved(&parameters),
        stored_count: Some(count),
        count,
        outcome: Outcome::Finished,
        carried: false,
        labels: vec!["pass".to_owned()],
    };
    let mut batch = Batch::default();
    records.iter().for_each(|made| {
        batch.push(&made.bytes, Arrays(made.arrays.0.each_ref().map(Vec::as_slice)))
    });
    let addresses = records.iter().map(|made| made.to).collect();
    Command {
        header,
        batch,
        addresses,
        sizes: vec![SIZE; records.len()],
        unknown_templates: Vec::new(),
        kept: Vec::new(),
    }
}

/// Where [`builds`] puts the cluster with this ID.
pub fn place_of(id: u32) -> Address {
    Address(u64::from(id + 1) * u64::from(SIZE))
}

/// Direct builds of the clusters with these IDs, side by side.
pub fn builds(index: u64, ids: std::ops::Range<u32>) -> Command {
    let records: Vec<_> =
        ids.map(|id| triangles(Operation::BuildCluster, id, place_of(id))).collect();
    command(index, Operation::BuildCluster, ObjectKind::Cluster, &records)
}

pub fn check(events: &[Event]) -> Vec<Finding> {
    let mut checker = Checker::default();
    let found: Vec<_> = events.iter().flat_map(|event| checker.observe(event)).collect();
    [found, checker.finish()].concat()
}

pub fn writer(path: &Path) -> Writer {
    Writer::new(File::create(path).unwrap(), u64::MAX).unwrap()
}

/// Each event gets a block of its own.
pub fn write(path: &Path, events: &[Event]) {
    let mut writer = writer(path);
    events.iter().for_each(|event| writer.write(event).and_then(|()| writer.flush()).unwrap());
    writer.finish().unwrap();
}

pub fn read(trace: &mut Trace) -> Result<Vec<Event>, Error> {
    std::iter::from_fn(|| trace.next_whole_event().transpose()).collect()
}
