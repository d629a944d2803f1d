//! What a record or a command means, with addresses taken out. One description serves both for telling
//! quickly whether two are equal and for saying how they differ.

use super::visitors::{Digest, Visitor};
use crate::decode::Template;
use crate::identities::Address;
use crate::objects::History;
use crate::operations::Content;
use crate::record::{Record, Source, integers};
use crate::trace::{AddressField, Command, Outcome};
use crate::vk::layout::{Field, Kind, Layout};
use crate::vk::scene_structs::{InstanceInfo, MicromapTriangle};
use crate::vk::{ObjectKind, VertexFormat};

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
    let header = &command.header;
    let parameters = &command.header.parameters;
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
    let describe = |address: Address, kind| match find(address, kind) {
        Ok(object) => format!("the {kind} of {}", object.id),
        Err(_) if address.is_null() => "null".to_owned(),
        Err(_) => format!("no known {kind}"),
    };
    for instance in record.instances() {
        let info = instance.info();
        let kind = ObjectKind::BottomLevel;
        let own = Digest::of(&instance.with(InstanceInfo { reference: Address::NULL, ..info }).0);
        let InstanceInfo { custom_index, mask, hit_group, flags, reference } = info;
        visitor.named("instances", own.then(object(reference, kind)), &|| {
            let what = describe(reference, kind);
            let transform = instance.transform();
            format!("{what}, custom index {custom_index}, mask {mask:#x}, hit group {hit_group}, flags {flags:#x}, {transform:?}")
        });
    }
    let definition = record.input.operation.definition();
    if !record.has_instances() {
        for (address, kind) in record.named_objects() {
            let name = match &definition.source {
                Some(source) => source.member,
                None if kind == ObjectKind::Micromaps => "opacityMicromapArray",
                None => Source::References.name(),
            };
            visitor.named(name, object(address, kind), &|| describe(address, kind));
        }
    }
    fields(visitor, definition.record, record.bytes, definition.is_compared);
    if record.input.operation.is_of_clusters() {
        let template =
            history.source(command, position).and_then(|it| it.ok()?.template.as_deref());
        visit_cluster_arrays(&record, template, visitor);
    } else {
        visit_scene_data(&record, visitor);
    }
}

fn visit_cluster_arrays(
    record: &Record<'_>,
    template: Option<&Template>,
    visitor: &mut impl Visitor,
) {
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
                    format!("{:#010x}", integers(element, 4).sum::<u32>())
                }
                _ => integers(element, size as u32).sum::<u32>().to_string(),
            };
            let listed = array.as_ref().filter(|array| position < array.count());
            (listed.map_or(position, |array| array.index(position) as usize), text)
        });
    }
}

/// These are compared by what they build, not by how their inputs were laid out.
fn visit_scene_data(record: &Record<'_>, visitor: &mut impl Visitor) {
    let geometries = record.mesh_inputs().into_iter().flat_map(|it| [it.triangle_count, it.flags]);
    let geometries: Vec<u8> = geometries.flat_map(u32::to_le_bytes).collect();
    visitor.array("pGeometries", &geometries, 8, &|position, bytes| {
        let words: Vec<_> = integers(bytes, 4).collect();
        (position, format!("{} triangles, flags {:#x}", words[0], words[1]))
    });
    let meshes = record.meshes().unwrap_or_default();
    let coordinates = meshes.iter().flat_map(|mesh| mesh.triangles.as_flattened().as_flattened());
    let coordinates: Vec<u8> = coordinates.flat_map(|it| it.to_le_bytes()).collect();
    visitor.array("triangles", &coordinates, 36, &|position, bytes| {
        let corners = bytes.chunks(12).map(|it| VertexFormat::FLOAT3.decode(it));
        (position, format!("{:?}", corners.collect::<Vec<_>>()))
    });
    if matches!(record.input.content(), Content::Micromaps) {
        let micromaps = record.micromaps().unwrap_or_default();
        let digest = |(it, bits): &(MicromapTriangle, Vec<u8>)| {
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
