//! Made-up sessions, for tests that need no GPU.

#![allow(dead_code, reason = "each test program uses some of this")]

use std::fs::File;
use std::path::Path;

use cluster::host::{BottomLevelLimits, CommandsInfo, MoveLimits, TriangleLimits};
use cluster::layout::Struct;
use cluster::records::{BottomLevelInfo, InstantiateInfo, MoveInfo, TriangleInfo};
use cluster::{
    Address, Arrays, Batch, ClusterId, Command, CommandHeader, CommandIndex, DeviceId, Event,
    Frame, Input, Limits, Mode, ObjectKind, Operation, Outcome, Parameters, ResolvedAddresses,
    Source, VertexFormat,
};

use crate::traces::{Error, Trace, Writer};

/// Every object is this large.
pub const SIZE: u32 = 256;
const SOMEWHERE: Address = Address(0x1000_0000);

/// A record, its arrays and its destination.
pub struct Made(Vec<u8>, Arrays<Vec<u8>>, Address);

/// One triangle, whose first coordinate is `x`.
fn positions(x: f32) -> Vec<u8> {
    [x, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

pub fn triangles(operation: Operation, id: u32, to: Address) -> Made {
    let mut bytes = vec![0; operation.record_layout().size];
    let info = TriangleInfo {
        cluster_id: ClusterId(id),
        triangle_count: 1,
        vertex_count: 3,
        index_type: 1,
        index_buffer: SOMEWHERE,
        vertex_buffer: SOMEWHERE,
        ..TriangleInfo::default()
    };
    info.write(&mut bytes);
    let mut arrays = Arrays::default();
    (arrays[Source::Indices], arrays[Source::Vertices]) = (vec![0, 1, 2], positions(id as f32));
    Made(bytes, arrays, to)
}

pub fn instance(template: Address, offset: u32, to: Address) -> Made {
    let info = InstantiateInfo {
        cluster_id_offset: offset,
        template,
        vertex_buffer: SOMEWHERE,
        ..Default::default()
    };
    let mut arrays = Arrays::default();
    arrays[Source::Vertices] = positions(offset as f32);
    Made(info.to_bytes(), arrays, to)
}

pub fn bottom_level(clusters: &[Address], to: Address) -> Made {
    let info = BottomLevelInfo {
        reference_count: clusters.len() as u32,
        reference_stride: 8,
        references: SOMEWHERE,
    };
    let mut arrays = Arrays::default();
    arrays[Source::References] =
        clusters.iter().flat_map(|address| address.0.to_le_bytes()).collect();
    Made(info.to_bytes(), arrays, to)
}

pub fn moved(source: Address, to: Address) -> Made {
    Made(MoveInfo { source }.to_bytes(), Arrays::default(), to)
}

/// A command that is a frame of its own. `kind` matters for a move.
pub fn command(index: u64, operation: Operation, kind: ObjectKind, records: &[Made]) -> Command {
    let limits = match operation {
        Operation::Move => {
            Limits::Move(MoveLimits { object_type: kind as u32, ..Default::default() })
        }
        Operation::BuildBottomLevel => Limits::BottomLevel(BottomLevelLimits::default()),
        _ => Limits::Triangles(TriangleLimits {
            vertex_format: VertexFormat::FLOAT3.to_vulkan(),
            ..Default::default()
        }),
    };
    let count = records.len() as u32;
    let input = Input { operation, mode: Mode::Explicit, max_count: count, flags: 4, limits };
    let mut batch = Batch::default();
    records
        .iter()
        .for_each(|made| batch.push(&made.0, Arrays(made.1.0.each_ref().map(Vec::as_slice))));
    let header = CommandHeader {
        index: CommandIndex(index),
        device: DeviceId(0),
        frame: Frame(index + 1),
        parameters: Parameters {
            input,
            info: CommandsInfo { infos: SOMEWHERE, ..Default::default() },
        },
        resolved: ResolvedAddresses([Some(SOMEWHERE); 6]),
        stored_count: Some(count),
        count,
        outcome: Outcome::Finished,
        carried: false,
        labels: vec!["pass".to_owned()],
    };
    let addresses = records.iter().map(|made| made.2).collect();
    Command {
        header,
        batch,
        addresses,
        sizes: vec![SIZE; records.len()],
        unknown_templates: Vec::new(),
        kept: Vec::new(),
    }
}

/// Direct builds of the clusters with these IDs, side by side.
pub fn builds(index: u64, ids: std::ops::Range<u32>) -> Command {
    let build = |id| triangles(Operation::BuildCluster, id, Address(u64::from((id + 1) * SIZE)));
    command(
        index,
        Operation::BuildCluster,
        ObjectKind::Cluster,
        &ids.map(build).collect::<Vec<_>>(),
    )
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
