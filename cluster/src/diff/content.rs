//! What a record or a command means, with addresses taken out. One description serves both for telling
//! quickly whether two are equal and for saying how they differ.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::layout::{Field, Kind, Layout, Struct};
use crate::scene::structs::{BuildInfo, BuildInfoNv, InstanceInfo, MicromapInfo, TraceInfo};
use crate::{
    Address, AddressField, Command, History, ObjectKind, Operation, Outcome, Record, Source,
};

/// Stands for content. Objects that are paired between two traces have the same one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(u128);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxh3_128(bytes))
    }

    /// Followed by another.
    pub fn then(self, next: Self) -> Self {
        Self::of([self.0.to_le_bytes(), next.0.to_le_bytes()].as_flattened())
    }

    /// Together with another, in any order.
    pub fn and(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

/// Gives the index and the text of an array's element, from its position and bytes.
pub type Describe<'a> = &'a dyn Fn(usize, &[u8]) -> (usize, String);

pub trait Visitor {
    fn member(&mut self, name: &'static str, raw: u64, text: &dyn Fn() -> String);

    fn array(
        &mut self,
        name: &'static str,
        bytes: &[u8],
        element_size: usize,
        describe: Describe<'_>,
    );

    /// One of the objects that a record names. Their order does not count.
    fn named(&mut self, name: &'static str, digest: Digest, text: &dyn Fn() -> String);
}

/// The three digests of a record, each of one kind of content.
#[derive(Clone, Copy, Default)]
pub struct Digests {
    pub members: Digest,
    pub data: Digest,
    pub named: Digest,
}

impl Digests {
    pub fn whole(&self) -> Digest {
        self.members.then(self.data).then(self.named)
    }
}

impl Visitor for Digests {
    fn member(&mut self, _: &'static str, raw: u64, _: &dyn Fn() -> String) {
        self.members = self.members.then(Digest(raw.into()));
    }

    fn array(&mut self, name: &'static str, bytes: &[u8], _: usize, _: Describe<'_>) {
        self.data = self.data.then(Digest::of(bytes).and(Digest(xxh3_64(name.as_bytes()).into())));
    }

    fn named(&mut self, _: &'static str, digest: Digest, _: &dyn Fn() -> String) {
        self.named = self.named.and(digest.then(digest));
    }
}

/// Passes on all but the fields that the user has named.
pub struct Ignoring<'a, V>(pub &'a [String], pub V);

impl<V> Ignoring<'_, V> {
    fn counts(&self, name: &str) -> bool {
        !self.0.iter().any(|ignored| name.split('.').any(|part| part == ignored) || ignored == name)
    }
}

impl<V: Visitor> Visitor for Ignoring<'_, V> {
    fn member(&mut self, name: &'static str, raw: u64, text: &dyn Fn() -> String) {
        if self.counts(name) {
            self.1.member(name, raw, text);
        }
    }

    fn array(&mut self, name: &'static str, bytes: &[u8], size: usize, describe: Describe<'_>) {
        if self.counts(name) {
            self.1.array(name, bytes, size, describe);
        }
    }

    fn named(&mut self, name: &'static str, digest: Digest, text: &dyn Fn() -> String) {
        if self.counts(name) {
            self.1.named(name, digest, text);
        }
    }
}

fn presence(visitor: &mut impl Visitor, name: &'static str, is_given: bool) {
    visitor.member(name, is_given.into(), &|| if is_given { "given" } else { "null" }.to_owned());
}

fn fields(
    visitor: &mut impl Visitor,
    layout: &Layout,
    bytes: &[u8],
    counts: impl Fn(&Field) -> bool,
) {
    for field in layout.fields().filter(|field| counts(field)) {
        match field.get(bytes) {
            raw if field.kind == Kind::Address => presence(visitor, field.name, raw != 0),
            raw => visitor.member(field.name, raw, &|| field.describe(raw)),
        }
    }
}

/// The host's parameters, without the sizes of memory, which depend on the driver.
pub fn visit_command(command: &Command, visitor: &mut impl Visitor) {
    let (header, parameters) = (&command.header, &command.header.parameters);
    let finished = header.outcome == Outcome::Finished;
    visitor.member("outcome", finished.into(), &|| {
        if finished { "finished" } else { "in flight" }.to_owned()
    });
    let is_given = |field| header.resolved.get(field).is_some_and(|it: Address| !it.is_null());
    let counts = |field: &Field| match field.name {
        // Without a stored count it is the number of records, which is compared anyway.
        "maxAccelerationStructureCount" => header.stored_count.is_some(),
        "dstAddressesArray.stride" => is_given(AddressField::Addresses),
        "dstSizesArray.stride" => is_given(AddressField::Sizes),
        name => field.kind != Kind::Address && name != "maxMovedBytes" && !name.ends_with(".size"),
    };
    for (layout, bytes) in parameters.structs() {
        fields(visitor, layout, &bytes, counts);
    }
    if parameters.input.operation.is_of_clusters() {
        for field in [AddressField::Addresses, AddressField::Sizes, AddressField::Count] {
            presence(visitor, field.name(), is_given(field));
        }
    }
}

/// A record of the command that comes next in `history`.
pub fn visit_record(
    history: &History<Digest>,
    command: &Command,
    position: usize,
    visitor: &mut impl Visitor,
) {
    let record = command.record(position);
    let find =
        |address: Address, kind: ObjectKind| history.resolve(command.header.device, address, kind);
    let object = |address: Address, kind| match find(address, kind) {
        Ok(object) => object.payload,
        Err(_) => Digest(address.is_null().into()),
    };
    let tell = |address: Address, kind| match find(address, kind) {
        Ok(object) => format!("the {kind} of {}", object.id),
        Err(_) if address.is_null() => "null".to_owned(),
        Err(_) => format!("no known {kind}"),
    };
    for instance in record.instances() {
        let (info, kind) = (instance.info(), ObjectKind::BottomLevel);
        let own = Digest::of(&instance.with(InstanceInfo { reference: Address::NULL, ..info }).0);
        let InstanceInfo { custom_index, mask, hit_group, flags, reference } = info;
        visitor.named("instances", own.then(object(reference, kind)), &|| {
            let (what, transform) = (tell(reference, kind), instance.transform());
            format!("{what}, custom index {custom_index}, mask {mask:#x}, hit group {hit_group}, flags {flags:#x}, {transform:?}")
        });
    }
    if record.input.operation != Operation::BuildTopLevel {
        for (address, kind) in record.named_objects() {
            let name = match (record.input.operation, kind) {
                (Operation::Move | Operation::Copy, _) => "srcAccelerationStructure",
                (_, ObjectKind::Template) => "clusterTemplateAddress",
                (_, ObjectKind::Micromaps) => "opacityMicromapArray",
                _ => Source::References.name(),
            };
            visitor.named(name, object(address, kind), &|| tell(address, kind));
        }
    }
    if record.input.operation.is_of_clusters() {
        let template =
            history.source(command, position).and_then(|it| it.ok()?.template.as_deref());
        visit_cluster_record(&record, template, visitor);
    } else {
        visit_scene_record(&record, visitor);
    }
}

fn visit_cluster_record(
    record: &Record<'_>,
    template: Option<&crate::Template>,
    visitor: &mut impl Visitor,
) {
    fields(visitor, record.input.operation.record_layout(), record.bytes, |_| true);
    for source in Source::ALL.into_iter().filter(|&it| it != Source::References) {
        let bytes = record.arrays[source];
        let array = (!bytes.is_empty()).then(|| record.array(source, template).ok()?).flatten();
        let size = array.as_ref().map_or(1, |array| array.element_size as usize);
        visitor.array(source.name(), bytes, size, &|position, element| {
            let text = match (source, record.input.vertex_format()) {
                (Source::Vertices, Ok(format)) if array.is_some() => {
                    format!("{:?}", format.decode(element))
                }
                (Source::Bounds, _) => format!("{:?}", record.bounds().unwrap_or_default()),
                (Source::GeometryWords, _) => {
                    format!("{:#010x}", crate::batch::integers(element, 4).sum::<u32>())
                }
                _ => crate::batch::integers(element, size as u32).sum::<u32>().to_string(),
            };
            let listed = array.as_ref().filter(|array| position < array.count());
            (listed.map_or(position, |array| array.index(position) as usize), text)
        });
    }
}

/// These are compared by what they build, not by how their inputs were laid out.
fn visit_scene_record(record: &Record<'_>, visitor: &mut impl Visitor) {
    let flags = |field: &Field| field.name == "flags";
    match record.input.operation {
        Operation::BuildTopLevel | Operation::BuildMeshes => {
            fields(visitor, BuildInfo::LAYOUT, record.bytes, flags)
        }
        Operation::BuildMeshesNv => fields(visitor, BuildInfoNv::LAYOUT, record.bytes, flags),
        Operation::BuildMicromaps => fields(visitor, MicromapInfo::LAYOUT, record.bytes, flags),
        Operation::TraceRays => {
            fields(visitor, TraceInfo::LAYOUT, record.bytes, |it| it.name != "pipeline")
        }
        operation => fields(visitor, operation.record_layout(), record.bytes, |_| true),
    }
    let geometries = record.mesh_inputs().into_iter().flat_map(|it| [it.triangle_count, it.flags]);
    let geometries: Vec<u8> = geometries.flat_map(u32::to_le_bytes).collect();
    visitor.array("pGeometries", &geometries, 8, &|position, bytes| {
        let words: Vec<_> = crate::batch::integers(bytes, 4).collect();
        (position, format!("{} triangles, flags {:#x}", words[0], words[1]))
    });
    let meshes = record.meshes().unwrap_or_default();
    let coordinates = meshes.iter().flat_map(|mesh| mesh.triangles.as_flattened().as_flattened());
    let coordinates: Vec<u8> = coordinates.flat_map(|it| it.to_le_bytes()).collect();
    visitor.array("triangles", &coordinates, 36, &|position, bytes| {
        let corners = bytes.chunks(12).map(|it| crate::VertexFormat::FLOAT3.decode(it));
        (position, format!("{:?}", corners.collect::<Vec<_>>()))
    });
    if record.input.operation == Operation::BuildMicromaps {
        let micromaps = record.micromaps().unwrap_or_default();
        let digest = |(it, bits): &(crate::scene::structs::MicromapTriangle, Vec<u8>)| {
            Digest::of(bits)
                .then(Digest(u128::from(it.level) << 32 | u128::from(it.format)))
                .0
                .to_le_bytes()
        };
        let digests: Vec<u8> = micromaps.iter().flat_map(digest).collect();
        visitor.array("micromaps", &digests, 16, &|position, _| {
            let (it, bits) = &micromaps[position];
            (position, format!("level {}, format {}, {bits:02x?}", it.level, it.format))
        });
    }
}
