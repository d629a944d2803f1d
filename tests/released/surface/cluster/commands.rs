//! Commands and their records at the root of `cluster`.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use cluster::host::{BottomLevelLimits, CommandsInfo, InputInfo, MoveLimits, TriangleLimits};
use cluster::layout::{Layout, Struct};
use cluster::scene::structs::{InstancesInfo, MicromapUsage, RangeInfo};
use cluster::scene::{Instance, Mesh, MeshInput, Micromaps};
use cluster::{
    Address, AddressField, AddressRange, Arrays, Batch, Column, Command, CommandHeader,
    CommandIndex, DeviceId, Frame, Input, Limits, Mode, ObjectId, ObjectKind, Operation, Outcome,
    Parameters, Position, Problem, Record, RecordIndex, ResolvedAddresses, Selection, Source,
    Strided, Template, UnknownValue, VertexFormat,
};

all_fields!(Arrays<u8> { 0: [u8; 8] });
implements!(Arrays<u8>: Send, Sync, Copy, Debug, Default, Eq, Index<Source>, IndexMut<Source>);

all_variants!(Selection { First(u32), Listed(Arc<[u32]>) });
implements!(Selection: Send, Sync, Clone, Debug, Eq);

all_variants! { Source {
    Indices, Vertices, GeometryWords, MicromapIndices, Bounds, References, Structs, Contents,
}}
implements!(Source: Send, Sync, Copy, Debug, Eq);
fn source_members() {
    let _: [Source; 8] = Source::ALL;
    let _: fn(Source) -> &'static str = Source::name;
}

all_fields!(Strided { base: Address, stride: u32, element_size: u32, selection: Selection });
implements!(Strided: Send, Sync, Clone, Debug, Eq);
fn strided_members() {
    let _: fn(&Strided) -> usize = Strided::count;
    let _: fn(&Strided, usize) -> u32 = Strided::index;
    let _: fn(&Strided, usize) -> AddressRange = Strided::element;
    let _: fn(&Strided, Address) -> bool = Strided::reads;
    let _: fn(&Strided, &[u8]) -> Option<AddressRange> = Strided::span;
    let _: fn(&Strided, &[u8]) -> usize = Strided::count_in;
    let _: fn(&Strided, &'static str, &[u8]) -> Result<(), Problem> = Strided::check_whole;
}

all_fields!(Batch { records: Vec<u8>, columns: Arrays<Column> });
implements!(Batch: Send, Sync, Clone, Debug, Default, Eq);
fn batch_members() {
    let _: fn(&mut Batch, &[u8], Arrays<&[u8]>) = Batch::push;
    let _: fn(&Batch) -> u64 = Batch::byte_count;
    let _: fn(&Batch, &Input) -> usize = Batch::len;
    fn get<'a>(it: &'a Batch, input: &'a Input, position: usize) -> Record<'a> {
        Batch::get(it, input, position)
    }
}

implements!(Column: Send, Sync, Clone, Debug, Default, Eq);
fn column_members() {
    let _: fn(&Column) -> &[u8] = Column::bytes;
    let _: fn(Column) -> Vec<u8> = Column::into_bytes;
    let _: fn(&Column, usize) -> &[u8] = Column::get;
    fn new(lengths: impl Iterator<Item = u32>, bytes: Vec<u8>) -> Option<Column> {
        Column::new(lengths, bytes)
    }
}

all_fields! { Record<'static> {
    input: &'static Input, bytes: &'static [u8], arrays: Arrays<&'static [u8]>,
}}
implements!(Record<'static>: Send, Sync, Copy, Debug);
fn record_members<'a>() {
    let _: fn(&Record<'a>, Source, Option<&Template>) -> Result<Option<Strided>, Problem> =
        Record::<'a>::array;
    let _: fn(&Record<'a>, Source, Option<&Template>) -> Result<(), Problem> =
        Record::<'a>::check_array;
    let _: fn(&Record<'a>) -> Option<Address> = Record::<'a>::vertex_buffer;
    let _: fn(&Record<'a>) -> Vec<u32> = Record::<'a>::indices;
    let _: fn(&Record<'a>) -> Vec<i64> = Record::<'a>::micromap_indices;
    let _: fn(&Record<'a>) -> Option<Address> = Record::<'a>::micromap_array;
    let _: fn(&Record<'a>) -> Option<[f32; 6]> = Record::<'a>::bounds;
    let _: fn(&Record<'a>) -> Option<(Address, ObjectKind)> = Record::<'a>::source_object;
    fn info<'a, T: Struct>(it: &Record<'a>) -> T {
        Record::<'a>::info::<T>(it)
    }
    fn references<'a>(it: &Record<'a>) -> impl Iterator<Item = Address> + use<'a> {
        Record::<'a>::references(it)
    }
    fn named_objects<'a>(it: &Record<'a>) -> impl Iterator<Item = (Address, ObjectKind)> + use<'a> {
        Record::<'a>::named_objects(it)
    }
}
fn record_members_2() {
    fn positions<'a, 'b>(
        it: &Record<'a>,
        array: &'b Strided,
    ) -> impl Iterator<Item = (u32, Position)> + use<'a, 'b> {
        Record::<'a>::positions(it, array)
    }
}
fn record_members_3<'a>() {
    let _: fn(&Record<'a>) -> Option<(InstancesInfo, RangeInfo)> = Record::<'a>::instances_info;
    let _: fn(&Record<'a>) -> Result<(), Problem> = Record::<'a>::check_instances;
    fn instances<'a>(it: &Record<'a>) -> impl Iterator<Item = Instance> + use<'a> {
        Record::<'a>::instances(it)
    }
}
fn record_members_4<'a>() {
    let _: fn(&Record<'a>) -> Vec<MeshInput> = Record::<'a>::mesh_inputs;
    let _: fn(&Record<'a>) -> Result<Vec<Mesh>, Problem> = Record::<'a>::meshes;
}
fn record_members_5<'a>() {
    let _: fn(&Record<'a>) -> Vec<MicromapUsage> = Record::<'a>::micromap_usages;
    let _: fn(&Record<'a>) -> Result<Micromaps, Problem> = Record::<'a>::micromaps;
}
fn record_members_6() {
    fn pieces<'a>(it: &Record<'a>) -> impl FnMut() -> &'a [u8] + use<'a> {
        Record::<'a>::pieces(it)
    }
    fn parts<'a>(
        it: &Record<'a>,
    ) -> impl Iterator<Item = Vec<(&'static Layout, &'a [u8])>> + use<'a> {
        Record::<'a>::parts(it)
    }
}

all_fields! { Command {
    header: CommandHeader, batch: Batch, addresses: Vec<Address>, sizes: Vec<u32>,
    unknown_templates: Vec<RecordIndex>, kept: Vec<RecordIndex>,
}}
implements!(Command: Send, Sync, Clone, Debug, Eq);
fn command_members() {
    let _: fn(&Command) -> usize = Command::len;
    let _: fn(&Command) -> bool = Command::is_empty;
    let _: fn(&Command, usize) -> Record<'_> = Command::record;
    let _: fn(&Command, usize) -> RecordIndex = Command::record_index;
    let _: fn(&Command, RecordIndex) -> Option<usize> = Command::position_of;
    let _: fn(&Command, usize) -> bool = Command::template_was_unknown;
    let _: fn(&Command, usize) -> ObjectId = Command::object_id;
    let _: fn(&Command, usize) -> Option<AddressRange> = Command::destination;
    let _: fn(&Command) -> Vec<Problem> = Command::problems;
    fn named_objects(it: &Command) -> impl Iterator<Item = (Address, ObjectKind)> {
        Command::named_objects(it)
    }
    let _: fn(&Command, &[usize]) -> Command = Command::select;
    fn retain_references(it: &mut Command, keep: impl FnMut() -> bool) {
        Command::retain_references(it, keep)
    }
    fn retain_triangles(it: &mut Command, spares_used: &mut u64, keep: impl FnMut() -> bool) {
        Command::retain_triangles(it, spares_used, keep)
    }
    fn follow_templates<'a>(
        it: &mut Command,
        templates: impl Fn(Address) -> Option<[&'a Template; 2]>,
    ) {
        Command::follow_templates(it, templates)
    }
}

all_fields! { CommandHeader {
    index: CommandIndex, device: DeviceId, frame: Frame, parameters: Parameters,
    resolved: ResolvedAddresses, stored_count: Option<u32>, count: u32, outcome: Outcome,
    carried: bool, labels: Vec<String>,
}}
implements!(CommandHeader: Send, Sync, Clone, Debug, Eq);

all_variants!(Outcome { Finished, InFlight });
implements!(Outcome: Send, Sync, Copy, Debug, Eq);

all_fields!(ResolvedAddresses { 0: [Option<Address>; 6] });
implements!(ResolvedAddresses: Send, Sync, Copy, Debug, Default, Eq);
fn resolved_addresses_members() {
    let _: fn(&ResolvedAddresses, AddressField) -> Option<Address> = ResolvedAddresses::get;
}

all_variants!(Mode { Implicit, Explicit, ComputeSizes });
implements!(Mode: Send, Sync, Copy, Debug, Ord, Hash, Display);
fn mode_members() {
    let _: &'static [Mode] = Mode::ALL;
    let _: fn(u32) -> Option<Mode> = Mode::from_number;
    let _: fn(Mode) -> &'static str = Mode::name;
}

all_variants!(ObjectKind { BottomLevel, Cluster, Template, TopLevel, Micromaps });
implements!(ObjectKind: Send, Sync, Copy, Debug, Ord, Hash, Display);
fn object_kind_members() {
    let _: &'static [ObjectKind] = ObjectKind::ALL;
    let _: fn(u32) -> Option<ObjectKind> = ObjectKind::from_number;
    let _: fn(ObjectKind) -> &'static str = ObjectKind::name;
    let _: fn(ObjectKind) -> u32 = ObjectKind::trace_code;
    let _: fn(u32) -> Option<ObjectKind> = ObjectKind::from_trace_code;
}

all_variants! { Operation {
    Move, BuildBottomLevel, BuildCluster, BuildTemplate, Instantiate, GetTemplateIndices,
    BuildTopLevel, BuildMeshes, BuildMeshesNv, BuildMicromaps, Copy, TraceRays,
}}
implements!(Operation: Send, Sync, Copy, Debug, Ord, Hash, Display);
fn operation_members() {
    let _: &'static [Operation] = Operation::ALL;
    let _: fn(u32) -> Option<Operation> = Operation::from_number;
    let _: fn(Operation) -> &'static str = Operation::name;
    let _: &[Operation] = Operation::OF_CLUSTERS;
    let _: fn(Operation) -> bool = Operation::is_of_clusters;
    let _: fn(Operation) -> bool = Operation::duplicates;
    let _: fn(Operation) -> &'static Layout = Operation::record_layout;
    let _: fn(Operation) -> &'static Layout = Operation::limits_layout;
}
fn operation_members_3() {
    let _: fn(Operation) -> u32 = Operation::trace_code;
    let _: fn(u32) -> Option<Operation> = Operation::from_trace_code;
}

all_variants!(AddressField { ImplicitData, Scratch, Addresses, Sizes, Infos, Count });
implements!(AddressField: Send, Sync, Copy, Debug, Eq);
fn address_field_members() {
    let _: [AddressField; 6] = AddressField::ALL;
    let _: fn(AddressField) -> &'static str = AddressField::name;
    let _: fn(AddressField) -> u32 = AddressField::indirected_bit;
    let _: fn(AddressField, &mut CommandsInfo) -> &mut Address = AddressField::in_info;
}

all_fields!(Input { operation: Operation, mode: Mode, max_count: u32, flags: u32, limits: Limits });
implements!(Input: Send, Sync, Copy, Debug, Eq, Hash);
fn input_members() {
    let _: fn(Operation) -> Input = Input::of_scene;
    let _: fn(ObjectKind) -> Input = Input::of_copy;
    let _: fn(&Input) -> InputInfo = Input::info;
    let _: fn(&Input) -> [(&'static Layout, Vec<u8>); 2] = Input::structs;
    let _: fn(&Input) -> Option<ObjectKind> = Input::object_kind;
    let _: fn(&Input) -> Option<ObjectKind> = Input::placed_kind;
    let _: fn(&Input) -> Result<VertexFormat, Problem> = Input::vertex_format;
    fn new(
        info: InputInfo,
        limits: impl FnOnce(&'static Layout) -> Vec<u8>,
    ) -> Result<Input, UnknownValue> {
        Input::new(info, limits)
    }
    fn of_any_operation(
        info: InputInfo,
        limits: impl FnOnce(&'static Layout) -> Vec<u8>,
    ) -> Result<Input, UnknownValue> {
        Input::of_any_operation(info, limits)
    }
}

all_variants! { Limits {
    Triangles(TriangleLimits), BottomLevel(BottomLevelLimits), Move(MoveLimits), None,
}}
implements!(Limits: Send, Sync, Copy, Debug, Eq, Hash);
fn limits_members() {
    let _: fn(&Limits) -> Vec<u8> = Limits::to_bytes;
}

all_fields!(Parameters { input: Input, info: CommandsInfo });
implements!(Parameters: Send, Sync, Copy, Debug, Eq);
fn parameters_members() {
    let _: fn(&Parameters, AddressField) -> Address = Parameters::address;
    let _: fn(&Parameters, AddressField) -> bool = Parameters::is_indirected;
    let _: fn(&Parameters, AddressField) -> u64 = Parameters::element_size;
    let _: fn(&Parameters, AddressField) -> u64 = Parameters::stride;
    let _: fn(&Parameters) -> Vec<(&'static Layout, Vec<u8>)> = Parameters::structs;
}

all_fields!(UnknownValue { field: &'static str, value: u32 });
implements!(UnknownValue: Send, Sync, Copy, Eq, std::error::Error);
