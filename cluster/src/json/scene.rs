//! The keys of the records around clusters.

use serde_json::{Value, json};

use super::values;
use crate::objects::{Decoded, Resolved};
use crate::text::hex;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{InstanceInfo, MicromapTriangle};

/// Adds keys to a record's line.
pub fn add<T>(line: &mut Value, item: &Resolved<'_, T>, decoded: Option<&Decoded>) {
    let record = item.command.record(item.position);
    for (index, structs) in record.parts().enumerate() {
        let mut part: Value = structs
            .iter()
            .map(|(layout, bytes)| (layout.name, values::members(layout, bytes)))
            .collect();
        if let Some(Decoded::Meshes(meshes)) = decoded {
            part["triangles"] = values::triangles(meshes[index].triangles.iter().copied());
        }
        push(&mut line["parts"], part);
    }
    for (instance, found) in
        record.instances().zip(item.history.bottom_levels(item.command, item.position))
    {
        let more = json!({
            "transform": instance.transform().as_flattened().iter().copied().map(values::float).collect::<Value>(),
            "bottomLevel": found.and_then(Result::ok).map(|it| values::object(it.id)),
        });
        push(
            &mut line["instances"],
            values::merged(values::members(InstanceInfo::LAYOUT, &instance.0), more),
        );
    }
    if let Some(Decoded::Micromaps(micromaps)) = decoded {
        let micromap = |(triangle, bits): &(MicromapTriangle, Vec<u8>)| {
            values::merged(values::vulkan_struct(triangle), json!({"data": hex(bits)}))
        };
        line["micromaps"] = micromaps.iter().map(micromap).collect();
    }
    if let Some(array) = item.history.micromaps(item.command, item.position) {
        line["micromapArray"] = values::object(array.id);
    }
}

fn push(list: &mut Value, item: Value) {
    match list {
        Value::Array(items) => items.push(item),
        missing => *missing = json!([item]),
    }
}
