//! A command or a record as one line.

use crate::decode::Cluster;
use crate::identities::Address;
use crate::objects::{Decoded, Resolved};
use crate::record::{Problem, Source};
use crate::trace::{AddressField, Command, Outcome};
use crate::vk::layout::Kind;
use serde_json::{Map, Value, json};

use super::values;

/// Sets a key only where there is something to say.
fn add(line: &mut Value, key: &str, value: Option<impl Into<Value>>) {
    if let Some(value) =
        value.map(Into::into).filter(|value| value.as_array().is_none_or(|it| !it.is_empty()))
    {
        line[key] = value;
    }
}

fn add_about_command(line: &mut Value, command: &Command, problems: &[Problem]) {
    let header = &command.header;
    let input = &header.parameters.input;
    add(line, "mode", input.operation.is_of_clusters().then(|| input.mode.name()));
    line["device"] = header.device.0.into();
    add(line, "labels", Some(header.labels.clone()));
    add(line, "carried", header.carried.then_some(true));
    add(line, "salvaged", (header.outcome == Outcome::InFlight).then_some(true));
    add(line, "problems", Some(problems.iter().map(Problem::to_string).collect::<Vec<_>>()));
}

pub fn command(command: &Command) -> Value {
    let header = &command.header;
    let parameters = &command.header.parameters;
    let resolved = AddressField::ALL.map(|field| {
        (field.name().to_owned(), header.resolved.get(field).map(values::address).into())
    });
    let mut line = json!({
        "frame": header.frame.0,
        "command": header.index.0,
        "op": parameters.input.operation.name(),
        "count": header.count,
    });
    let of_clusters = json!({
        "storedCount": header.stored_count,
        "info": values::merged(json!({"input": values::input(&parameters.input)}), values::vulkan_struct(&parameters.info)),
        "resolved": Map::from_iter(resolved),
    });
    if parameters.input.operation.is_of_clusters() {
        line = values::merged(line, of_clusters);
    }
    add_about_command(&mut line, command, &command.problems());
    line
}

fn cluster(cluster: &Cluster) -> Value {
    json!({
        "id": cluster.id.0,
        "triangles": values::triangles(cluster.triangles()),
        "geometryIndices": cluster.geometry.iter().map(|geometry| geometry.index).collect::<Value>(),
        "geometryFlags": cluster.geometry.iter().map(|geometry| geometry.flags).collect::<Value>(),
    })
}

pub fn record<T>(item: &Resolved<'_, T>) -> Value {
    let Resolved { command, position, history, names } = *item;
    let header = &command.header;
    let record = command.record(position);
    let layout = record.input.operation.record_layout();
    let mut line = json!({
        "frame": header.frame.0,
        "command": header.index.0,
        "index": command.record_index(position).0,
        "op": record.input.operation.name(),
        "info": values::members(layout, record.bytes),
    });
    let (decoded, problems) = item.decode();
    super::scene::add(&mut line, item, decoded.as_ref());
    match decoded {
        Some(Decoded::Cluster(made)) => line["cluster"] = cluster(&made),
        Some(Decoded::BottomLevel(clusters)) => {
            line["clusters"] = clusters.into_iter().map(values::object).collect()
        }
        _ => {}
    }
    add(
        &mut line,
        "source",
        history.source(command, position).and_then(Result::ok).map(|it| values::object(it.id)),
    );
    add(&mut line, "address", command.addresses.get(position).copied().map(values::address));
    add(&mut line, "size", command.sizes.get(position).copied());

    if record.triangle_info().is_some() {
        let words = record.arrays[Source::GeometryWords]
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word));
        add(&mut line, "indices", Some(record.indices()));
        add(&mut line, "geometryWords", Some(words.collect::<Value>()));
        add(&mut line, "micromapIndices", Some(record.micromap_indices()));
        add(&mut line, "bounds", record.bounds().map(|bounds| bounds.map(values::float)));
    }
    add(&mut line, "references", Some(record.references().map(values::address).collect::<Value>()));
    for field in layout.fields().filter(|field| field.kind == Kind::Address) {
        if let Some((name, offset)) = names.name(header.device, Address(field.get(record.bytes))) {
            line["buffers"][field.name] = json!({"name": name, "offset": offset});
        }
    }
    add_about_command(&mut line, command, &problems);
    line
}
