//! `cluster::{check, diff, json, model}`.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::Arc;

use cluster::check::{Checker, Finding, Place, Rule, Severity, UNCHECKED, table};
use cluster::diff::{Change, Comparison, Difference};
use cluster::json::{
    address, command, device, float, input, members, merged, object, record, triangles,
    vulkan_struct,
};
use cluster::layout::{Layout, Struct};
use cluster::model::{Maker, Makers, Model, Piece, Placement, Solid, Triangle, distinct_colour};
use cluster::scene::Transform;
use cluster::{
    Address, Cluster, ClusterId, Command, CommandIndex, Device, Event, Frame, History, Input,
    ObjectId, Operation, Position, Record, RecordIndex, Resolved, Template,
};

all_fields! { Finding {
    rule: Rule, severity: Severity, place: Option<Place>, field: &'static str,
    subject: Option<String>, found: String, allowed: String, history: Option<String>,
}}
implements!(Finding: Send, Sync, Clone, Debug, Eq);
fn finding_members() {
    let _: fn(&Finding) -> String = Finding::statement;
    let _: fn(&Finding) -> String = Finding::message;
    let _: fn(&Finding, &str) -> bool = Finding::concerns;
}

all_fields! { Place {
    frame: Frame, command: CommandIndex, operation: Operation, record: Option<RecordIndex>,
}}
implements!(Place: Send, Sync, Copy, Debug, Eq, Display);
fn place_members() {
    let _: fn(&Command, Option<usize>) -> Place = Place::of;
}

all_variants!(Severity { Error, Warning, Advice });
implements!(Severity: Send, Sync, Copy, Debug, Ord, Hash);
fn severity_members() {
    let _: fn(Severity) -> &'static str = Severity::name;
}

// A release may add rules.
some_variants! { Rule {
    FeatureForQuery, FeatureForPipeline, VertexFormat, MaxTriangles, MaxVertices, MinTruncation,
    FeatureForCommand, QueriedCount, ScratchSize, ScratchAlignmentOfCommand, CountAboveMaximum,
    TooFewRecords, DestinationOnScratch, ImplicitOnScratch, ScratchUsage, InfosBuffer, CountBuffer,
    AddressesBuffer, DestinationBuffer, ImplicitUsage, ImplicitAddress, ImplicitSize,
    ImplicitMoveSize, MovedBytes, SizesAddress, AddressesAddress, DestinationSize,
    DestinationOverlap, DestinationAlignment, AddressesStride, SizesStride, InfosStride,
    ClusterAlignment, TemplateAlignment, InstanceAlignment, ScratchAlignment, ScratchAddress,
    CountAlignment, ReferenceLimits, MoveSource, RepeatedReference, TooFewReferences,
    ShortReferenceStride, GeometryReserved, ClusterId, ClusterTriangles, ClusterVertices,
    ClusterIndexType, ClusterMicromapIndexType, ClusterTruncation, ClusterIndexStride,
    ClusterVertexStride, ClusterGeometry, ClusterMicromapFlag, TemplateId, TemplateTriangles,
    TemplateVertices, TemplateIndexType, TemplateMicromapIndexType, TemplateTruncation,
    TemplateIndexStride, TemplateVertexStride, BoundsAlignment, TemplateGeometry,
    TemplateMicromapFlag, NoVerticesAtAll, InstanceFormat, InstanceReserved, InstanceGeometry,
    IndicesSource, PipelineForbidsClusters, NvVertexOffset, NvVertexAlignment, NvVertexFormat,
    NvVertexStride, NvIndexOffset, NvIndexAlignment, NvIndexType, NvNeedlessIndexBuffer,
    NvNoIndexBuffer, NvNeedlessIndexCount, NvTransformOffset, NvTransformAlignment, WildPointer,
    OutOfBounds, MissingObject, WrongKind, StaleBottomLevel, InvalidInstance, VertexCount,
    DeclaredLimit, NotFinite, OutsideBounds, NoVertices, MoveScratch, InputOverlap, MoveOverlap,
    ImplicitAlignment, UnusableGeometry, ReferenceStride, NullReference, MoveStride, RegionSize,
    HeavyTruncation, NegativeOffset, ReservedId, NeedlessClusters,
}}
implements!(Rule: Send, Sync, Copy, Debug, Ord, Hash, Display, FromStr);
fn rule_members() {
    let _: &[Rule] = &Rule::ALL[..];
    let _: fn(Rule) -> &'static str = Rule::id;
    let _: fn(Rule) -> Severity = Rule::severity;
    let _: fn(Rule) -> &'static str = Rule::summary;
    let _: fn(Rule) -> &'static str = Rule::short_id;
}

const _: &[(&str, &str)] = UNCHECKED;
const _: fn() -> String = table;

implements!(Checker: Default);
fn checker_members() {
    let _: fn(&Checker) -> u64 = Checker::latest_triangles;
    let _: fn(&mut Checker, &Event) -> Vec<Finding> = Checker::observe;
    let _: fn(Checker) -> Vec<Finding> = Checker::finish;
}

all_fields!(Change { field: &'static str, element: Option<usize>, values: [Option<String>; 2] });
implements!(Change: Send, Sync, Clone, Debug, Eq);

all_fields!(Difference { places: [Option<Place>; 2], changes: Vec<Change> });
implements!(Difference: Send, Sync, Clone, Debug, Eq);

implements!(Comparison: Send, Sync);
fn comparison_members() {
    let _: fn(Vec<String>) -> Comparison = Comparison::new;
    let _: fn(&str) -> bool = Comparison::knows;
    fn frames(it: &mut Comparison, events: [&[Event]; 2], report: &mut impl FnMut(Difference)) {
        Comparison::frames(it, events, report)
    }
}

const _: fn(&Command) -> serde_json::Value = command;

fn call_record<T>(item: &Resolved<'_, T>) -> serde_json::Value {
    record::<T>(item)
}

const _: fn(Address) -> serde_json::Value = address;
const _: fn(ObjectId) -> serde_json::Value = object;
const _: fn(f32) -> serde_json::Value = float;

fn call_triangles(triangles_given: impl Iterator<Item = [Position; 3]>) -> serde_json::Value {
    triangles(triangles_given)
}

const _: fn(&Layout, &[u8]) -> serde_json::Value = members;

fn call_vulkan_struct<T: Struct>(value: &T) -> serde_json::Value {
    vulkan_struct::<T>(value)
}

const _: fn(&Input) -> serde_json::Value = input;
const _: fn(&Device) -> serde_json::Value = device;
const _: fn(serde_json::Value, serde_json::Value) -> serde_json::Value = merged;
const _: fn(Makers) -> History<Option<Arc<Maker>>> = |it| it;

all_fields! { Maker {
    command: Arc<Command>, position: usize, template: Option<Arc<Template>>,
    named: Vec<Option<Arc<Maker>>>,
}}
implements!(Maker: Send, Sync);
fn maker_members() {
    let _: fn(&Makers, &Arc<Command>, usize) -> Arc<Maker> = Maker::new;
    let _: fn(&Makers, &Arc<Command>, usize) -> Option<Arc<Maker>> = Maker::of_object;
    let _: fn(Arc<Maker>) -> Option<Arc<Maker>> = Maker::original;
    let _: fn(&Maker) -> Record<'_> = Maker::record;
    let _: fn(&Maker) -> ObjectId = Maker::id;
    let _: fn(&Maker) -> Option<Cluster> = Maker::cluster;
    let _: fn(&Maker) -> Option<&Maker> = Maker::template_maker;
    let _: fn(&Maker) -> Option<[f32; 6]> = Maker::bounds_limit;
}

all_fields!(Triangle { corners: [u32; 3], number: u32, geometry: u32 });
implements!(Triangle: Send, Sync);

all_fields! { Piece {
    made_by: ObjectId, frame: Frame, id: Option<ClusterId>, size: Option<u32>,
    limit: Option<[f32; 6]>, positions: Vec<Position>, triangles: Vec<Triangle>,
}}
implements!(Piece: Send, Sync);
fn piece_members() {
    let _: fn(&Piece) -> [u8; 3] = Piece::colour;
}

const _: fn(u32) -> [u8; 3] = distinct_colour;

all_fields!(Solid { made_by: ObjectId, labels: Vec<String>, pieces: Vec<Piece> });
implements!(Solid: Send, Sync);

all_fields!(Placement { solid: usize, transform: Transform, instance: Option<u32> });
implements!(Placement: Send, Sync);

all_fields!(Model { solids: Vec<Solid>, placements: Vec<Placement> });
implements!(Model: Send, Sync, Default);
fn model_members() {
    let _: fn(&[Arc<Maker>]) -> Model = Model::of_frame;
    fn of_records(records: impl IntoIterator<Item = Arc<Maker>>) -> Model {
        Model::of_records(records)
    }
}
