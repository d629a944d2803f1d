//! Geometry and object history at the root of `cluster`.

use std::fmt::Debug;
use std::sync::Arc;

use cluster::records::InstantiateInfo;
use cluster::scene::{Mesh, Micromaps};
use cluster::{
    Address, AddressRange, Buffers, Cluster, ClusterId, Command, Decoded, DeviceId, Ending, Event,
    Geometry, History, Object, ObjectId, ObjectKind, Position, Problem, Record, Resolved, Template,
    VertexFormat, truncated,
};

all_fields! { Cluster {
    id: ClusterId, positions: Vec<Position>, corners: Vec<[u16; 3]>, geometry: Vec<Geometry>,
}}
implements!(Cluster: Send, Sync, Clone, Debug, PartialEq);
fn cluster_members() {
    let _: fn(&Record<'_>) -> Result<Cluster, Problem> = Cluster::decode;
    fn triangles(it: &Cluster) -> impl Iterator<Item = [Position; 3]> {
        Cluster::triangles(it)
    }
}

all_fields!(Geometry { index: u32, flags: u32 });
implements!(Geometry: Send, Sync, Copy, Debug, Eq);
fn geometry_members() {
    let _: u32 = Geometry::OPAQUE;
    let _: fn(Geometry, u32, u32) -> Geometry = Geometry::plus;
}

const _: fn(Position) -> [f32; 3] = |it| it;

all_fields! { Template {
    id: ClusterId, truncate_bits: u32, vertex_indices: Arc<[u32]>, corners: Vec<[u16; 3]>,
    geometry: Vec<Geometry>,
}}
implements!(Template: Send, Sync, Clone, Debug, Eq);
fn template_members() {
    let _: fn(&Record<'_>) -> Result<Template, Problem> = Template::decode;
    let _: fn(Template, &Record<'_>) -> Result<Cluster, Problem> = Template::with_positions;
    let _: fn(&Template, &InstantiateInfo) -> ClusterId = Template::instance_id;
    let _: fn(&Template, &Record<'_>) -> Result<Cluster, Problem> = Template::instantiate;
}

const _: fn(Position, u32) -> Position = truncated;

all_variants! { Decoded {
    Cluster(Cluster), Template(Template), BottomLevel(Vec<ObjectId>), Moved(ObjectId),
    Meshes(Vec<Mesh>), TopLevel(Vec<Option<ObjectId>>), Micromaps(Micromaps), Query,
}}
implements!(Decoded: Send, Sync, Clone, Debug, PartialEq);

all_fields!(Ending<u8> { address: Address, object: Object<u8>, by: Option<usize> });
implements!(Ending<u8>: Send, Sync);

implements!(History<u8>: Send, Sync, Default);
fn history_members<T>() {
    let _: fn(&History<T>, DeviceId, Address, ObjectKind) -> Result<&Object<T>, Problem> =
        History::<T>::resolve;
    let _: fn(&History<T>, DeviceId, Address) -> Option<(Address, &Object<T>)> =
        History::<T>::containing;
    let _: fn(&History<T>, &Command, usize) -> Result<Decoded, Problem> = History::<T>::decode;
    fn source<'s, T>(
        it: &'s History<T>,
        command: &Command,
        position: usize,
    ) -> Option<Result<&'s Object<T>, Problem>> {
        History::<T>::source(it, command, position)
    }
    fn clusters<'s, T>(
        it: &'s History<T>,
        command: &Command,
        position: usize,
    ) -> Result<Vec<&'s Object<T>>, Problem> {
        History::<T>::clusters(it, command, position)
    }
    fn bottom_levels<'s, T>(
        it: &'s History<T>,
        command: &Command,
        position: usize,
    ) -> impl Iterator<Item = Option<Result<&'s Object<T>, Problem>>> {
        History::<T>::bottom_levels(it, command, position)
    }
    fn micromaps<'s, T>(
        it: &'s History<T>,
        command: &Command,
        position: usize,
    ) -> Option<&'s Object<T>> {
        History::<T>::micromaps(it, command, position)
    }
    fn observe<T, C>(it: &mut History<T>, event: &Event<C>) {
        History::<T>::observe::<C>(it, event)
    }
    fn observe_with<T, C>(it: &mut History<T>, event: &Event<C>, ended: impl FnMut(Ending<T>)) {
        History::<T>::observe_with::<C>(it, event, ended)
    }
    fn apply<T>(
        it: &mut History<T>,
        command: &Command,
        payload: impl FnMut(&History<T>, usize) -> T,
    ) {
        History::<T>::apply(it, command, payload)
    }
    fn apply_with<T>(
        it: &mut History<T>,
        command: &Command,
        payload: impl FnMut(&History<T>, usize) -> T,
        ended: impl FnMut(Ending<T>),
    ) {
        History::<T>::apply_with(it, command, payload, ended)
    }
}

some_fields! { Object<u8> {
    id: ObjectId, kind: ObjectKind, size: Option<u32>, template: Option<Arc<Template>>, payload: u8,
}}
implements!(Object<u8>: Send, Sync, Clone, Debug);
fn object_members<T>() {
    let _: fn(&Object<T>, Address) -> AddressRange = Object::<T>::range;
}

all_variants! { Problem {
    Null { field: &'static str },
    Unreadable { field: &'static str, element: u32, address: Address },
    IndexType { field: &'static str, value: u32 }, UnknownIndexType(u32),
    IndexTooHigh { index: u32, count: u32 },
    Within { part: &'static str, index: usize, problem: Box<Problem> }, VertexFormat(u32),
    NoObject { expected: ObjectKind, address: Address },
    WrongKind { expected: ObjectKind, found: ObjectKind, address: Address },
    InvalidObject { expected: ObjectKind, address: Address },
    HiddenByGap { expected: ObjectKind, address: Address }, VerticesNotCaptured,
}}
implements!(Problem: Send, Sync, Clone, Eq, std::error::Error);
fn problem_members() {
    let _: fn(&Problem) -> bool = Problem::is_gap;
}

all_fields! { Resolved<'static, u8> {
    command: &'static Command, position: usize, history: &'static History<u8>,
    names: &'static Buffers,
}}
implements!(Resolved<'static, u8>: Send, Sync);
fn resolved_members<'a, T: 'a>() {
    let _: fn(&Resolved<'a, T>) -> Option<ClusterId> = Resolved::<'a, T>::cluster_id;
    let _: fn(&Resolved<'a, T>) -> (Option<Decoded>, Vec<Problem>) = Resolved::<'a, T>::decode;
}

implements!(VertexFormat: Send, Sync, Copy, Debug, Eq);
fn vertex_format_members() {
    let _: VertexFormat = VertexFormat::FLOAT3;
    let _: &'static [VertexFormat] = VertexFormat::ALL;
    let _: fn(u32) -> Option<VertexFormat> = VertexFormat::from_vulkan;
    let _: fn(VertexFormat) -> u32 = VertexFormat::to_vulkan;
    let _: fn(VertexFormat) -> &'static str = VertexFormat::name;
    let _: fn(VertexFormat) -> u32 = VertexFormat::component_size;
    let _: fn(VertexFormat) -> u32 = VertexFormat::size;
    let _: fn(VertexFormat) -> u32 = VertexFormat::position_size;
    let _: fn(VertexFormat, &[u8]) -> Position = VertexFormat::decode;
}
