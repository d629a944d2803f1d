//! The keys of the records around clusters.

use serde_json::{Value, json};

use crate::layout::Struct;
use crate::scene::structs::{InstanceInfo, MicromapTriangle};
use crate::{Decoded, Resolved, hex, json};

/// Adds keys to a record's line.
pub fn add<T>(line: &mut Value, item: &Resolved<'_, T>, decoded: Option<&Decoded>) {
    let record = item.command.record(item.position);
    for (index, structs) in record.parts().enumerate() {
        let mut part: Value = structs
            .iter()
            .map(|(layout, bytes)| (layout.name, json::members(layout, bytes)))
            .collect();
        if let Some(Decoded::Meshes(meshes)) = decoded {
            part["triangles"] = json::triangles(meshes[index].triangles.iter().copied());
        }
        push(&mut line["parts"], part);
    }
    for (instance, found) in
        record.instances().zip(item.history.bottom_levels(item.command, item.position))
    {
        let more = json!({
            "transform": instance.transform().as_flattened().iter().copied().map(json::float).collect::<Value>(),
            "bottomLevel": found.and_then(Result::ok).map(|it| json::object(it.id)),
        });
        push(
            &mut line["instances"],
            json::merged(json::members(InstanceInfo::LAYOUT, &instance.0), more),
        );
    }
    if let Some(Decoded::Micromaps(micromaps)) = decoded {
        let micromap = |(triangle, bits): &(MicromapTriangle, Vec<u8>)| {
            json::merged(json::vulkan_struct(triangle), json!({"data": hex(bits)}))
        };
        line["micromaps"] = micromaps.iter().map(micromap).collect();
    }
    if let Some(array) = item.history.micromaps(item.command, item.position) {
        line["micromapArray"] = json::object(array.id);
    }
}

fn push(list: &mut Value, item: Value) {
    match list {
        Value::Array(items) => items.push(item),
        missing => *missing = json!([item]),
    }
}
