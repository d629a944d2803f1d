//! A command or a record as one line.

use crate::layout::Kind;
use crate::{
    Address, AddressField, Cluster, Command, Decoded, Operation, Outcome, Problem, Source,
};
use serde_json::{Map, Value, json};

use crate::{Resolved, json};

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
    let (header, parameters) = (&command.header, &command.header.parameters);
    let resolved = AddressField::ALL.map(|field| {
        (field.name().to_owned(), header.resolved.get(field).map(json::address).into())
    });
    let mut line = json!({
        "frame": header.frame.0,
        "command": header.index.0,
        "op": parameters.input.operation.name(),
        "count": header.count,
    });
    let of_clusters = json!({
        "storedCount": header.stored_count,
        "info": json::merged(json!({"input": json::input(&parameters.input)}), json::vulkan_struct(&parameters.info)),
        "resolved": Map::from_iter(resolved),
    });
    if parameters.input.operation.is_of_clusters() {
        line = json::merged(line, of_clusters);
    }
    add_about_command(&mut line, command, &command.problems());
    line
}

fn cluster(cluster: &Cluster) -> Value {
    json!({
        "id": cluster.id.0,
        "triangles": json::triangles(cluster.triangles()),
        "geometryIndices": cluster.geometry.iter().map(|geometry| geometry.index).collect::<Value>(),
        "geometryFlags": cluster.geometry.iter().map(|geometry| geometry.flags).collect::<Value>(),
    })
}

pub fn record<T>(item: &Resolved<'_, T>) -> Value {
    let Resolved { command, position, history, names } = *item;
    let (header, record) = (&command.header, command.record(position));
    let layout = record.input.operation.record_layout();
    let mut line = json!({
        "frame": header.frame.0,
        "command": header.index.0,
        "index": command.record_index(position).0,
        "op": record.input.operation.name(),
        "info": json::members(layout, record.bytes),
    });
    let (decoded, problems) = item.decode();
    super::scene::add(&mut line, item, decoded.as_ref());
    match decoded {
        Some(Decoded::Cluster(made)) => line["cluster"] = cluster(&made),
        Some(Decoded::BottomLevel(clusters)) => {
            line["clusters"] = clusters.into_iter().map(json::object).collect()
        }
        _ => {}
    }
    add(
        &mut line,
        "source",
        history.source(command, position).and_then(Result::ok).map(|it| json::object(it.id)),
    );
    add(&mut line, "address", command.addresses.get(position).copied().map(json::address));
    add(&mut line, "size", command.sizes.get(position).copied());

    if matches!(record.input.operation, Operation::BuildCluster | Operation::BuildTemplate) {
        let words = record.arrays[Source::GeometryWords]
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word));
        add(&mut line, "indices", Some(record.indices()));
        add(&mut line, "geometryWords", Some(words.collect::<Value>()));
        add(&mut line, "micromapIndices", Some(record.micromap_indices()));
        add(&mut line, "bounds", record.bounds().map(|bounds| bounds.map(json::float)));
    }
    add(&mut line, "references", Some(record.references().map(json::address).collect::<Value>()));
    for field in layout.fields().filter(|field| field.kind == Kind::Address) {
        if let Some((name, offset)) = names.name(header.device, Address(field.get(record.bytes))) {
            line["buffers"][field.name] = json!({"name": name, "offset": offset});
        }
    }
    add_about_command(&mut line, command, &problems);
    line
}
