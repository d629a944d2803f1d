//! A session of two frames, each of which builds two clusters of one triangle.

use cluster::host::{CommandsInfo, Properties, TriangleLimits};
use cluster::layout::Struct;
use cluster::records::TriangleInfo;
use cluster::{
    Address, AddressField, Arrays, Batch, Buffer, BufferId, ClusterId, Command, CommandHeader,
    CommandIndex, Device, DeviceId, Event, Frame, Input, Limits, Mode, Operation, Outcome,
    Parameters, ResolvedAddresses, Source, VertexFormat,
};

pub const DEVICE: DeviceId = DeviceId(0);
pub const TRIANGLE: [[f32; 3]; 3] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];

const MEMORY: Address = Address(0x10_0000);
const CLUSTER_BYTES: u32 = 256;

/// Where the cluster with this ID is built.
pub fn place_of(id: u32) -> Address {
    MEMORY.offset(0x8000 + u64::from(id * CLUSTER_BYTES))
}

/// The session breaks no rule as long as the last cluster's `indexType` is 1, for 8 bits.
pub fn events(last_index_type: u32) -> Vec<Event> {
    vec![
        Event::Device(device()),
        Event::Buffer(buffer()),
        Event::Command(command(0, [(0, 1), (1, 1)])),
        Event::Command(command(1, [(2, 1), (3, last_index_type)])),
    ]
}

fn device() -> Device {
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
    Device {
        name: "Test GPU".into(),
        extension_revision: 4,
        properties,
        has_feature: true,
        vertex_formats: vec![VertexFormat::FLOAT3.to_vulkan()],
        ..Device::default()
    }
}

fn buffer() -> Buffer {
    let range = MEMORY.range(0x10_0000);
    Buffer {
        device: DEVICE,
        id: BufferId(0),
        range,
        // Storage, device address, build input and acceleration structure storage.
        usage: 0x1a_0020,
        sparse: false,
        backed: vec![range],
        name: "everything".into(),
    }
}

fn parameters() -> Parameters {
    let limits = Limits::Triangles(TriangleLimits {
        vertex_format: VertexFormat::FLOAT3.to_vulkan(),
        max_geometry_index: 0,
        max_unique_geometries: 1,
        max_triangles: 1,
        max_vertices: 3,
        max_total_triangles: 2,
        max_total_vertices: 6,
        min_truncate_bits: 0,
    });
    let input = Input {
        operation: Operation::BuildCluster,
        mode: Mode::Explicit,
        max_count: 2,
        flags: 4,
        limits,
    };
    let record_bytes = TriangleInfo::LAYOUT.size as u64;
    let info = CommandsInfo {
        count: MEMORY,
        addresses: MEMORY.offset(0x1000),
        addresses_stride: 8,
        addresses_size: 16,
        sizes: MEMORY.offset(0x2000),
        sizes_stride: 4,
        sizes_size: 8,
        infos: MEMORY.offset(0x3000),
        infos_stride: record_bytes,
        infos_size: 2 * record_bytes,
        scratch: MEMORY.offset(0x8_0000),
        ..CommandsInfo::default()
    };
    Parameters { input, info }
}

/// Each cluster is given as its ID and its `indexType`.
fn command(index: u64, clusters: [(u32, u32); 2]) -> Command {
    let vertices: Vec<u8> =
        TRIANGLE.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect();
    let mut batch = Batch::default();
    for (id, index_type) in &clusters {
        let info = TriangleInfo {
            cluster_id: ClusterId(*id),
            triangle_count: 1,
            vertex_count: 3,
            index_type: *index_type,
            index_buffer: MEMORY.offset(0x4000 + 4 * u64::from(*id)),
            vertex_buffer: MEMORY.offset(0x5000),
            ..TriangleInfo::default()
        };
        let mut arrays = Arrays::<&[u8]>::default();
        arrays[Source::Indices] = &[0, 1, 2];
        arrays[Source::Vertices] = &vertices;
        batch.push(&info.to_bytes(), arrays);
    }
    let parameters = parameters();
    let header = CommandHeader {
        index: CommandIndex(index),
        device: DEVICE,
        frame: Frame(index + 1),
        parameters,
        resolved: ResolvedAddresses(AddressField::ALL.map(|it| Some(parameters.address(it)))),
        stored_count: Some(2),
        count: 2,
        outcome: Outcome::Finished,
        carried: false,
        labels: vec!["pass".to_owned()],
    };
    Command {
        header,
        batch,
        addresses: clusters.iter().map(|(id, _)| place_of(*id)).collect(),
        sizes: vec![CLUSTER_BYTES; 2],
        unknown_templates: Vec::new(),
        kept: Vec::new(),
    }
}
