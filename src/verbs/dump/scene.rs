//! What `dump` says of the records around clusters.

use std::io::{self, Write};

use cluster::layout::Struct;
use cluster::scene::structs::{InstanceInfo, MicromapTriangle};
use cluster::{Decoded, counted};
use serde_json::{Value, json};

use super::{Item, text};
use crate::json;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Adds keys to a record's line.
pub fn add_json(line: &mut Value, item: &Item<'_>, decoded: Option<&Decoded>) {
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

pub fn print(out: &mut impl Write, item: &Item<'_>, decoded: Option<&Decoded>) -> io::Result<()> {
    let Item { command, position, history, names } = *item;
    let record = command.record(position);
    for (index, structs) in record.parts().enumerate() {
        for (layout, bytes) in structs {
            writeln!(out, "   {} {index}", layout.name)?;
            text::fields(out, layout, bytes, names, command.header.device)?;
        }
        if let Some(Decoded::Meshes(meshes)) = decoded {
            writeln!(out, "    {}", counted(meshes[index].triangles.len() as u64, "triangle"))?;
            for (number, [a, b, c]) in meshes[index].triangles.iter().enumerate() {
                writeln!(out, "      {number:3}  {a:?} {b:?} {c:?}")?;
            }
        }
    }
    for (index, (instance, found)) in
        record.instances().zip(history.bottom_levels(command, position)).enumerate()
    {
        let InstanceInfo { custom_index, mask, hit_group, flags, reference } = instance.info();
        let what = match found {
            None => "inactive".to_owned(),
            Some(Ok(object)) => format!("{reference}  the BLAS of {}", object.id),
            Some(Err(problem)) => problem.to_string(),
        };
        writeln!(out, "    instance {index}  {what}")?;
        writeln!(
            out,
            "      custom index {custom_index}, mask {mask:#x}, hit group {hit_group}, flags {flags:#x}, {:?}",
            instance.transform()
        )?;
    }
    if let Some(Decoded::Micromaps(micromaps)) = decoded {
        for (index, (MicromapTriangle { level, format, .. }, bits)) in micromaps.iter().enumerate()
        {
            writeln!(out, "    micromap {index}  level {level}, format {format}  {}", hex(bits))?;
        }
    }
    let array = history.micromaps(command, position);
    array.map_or(Ok(()), |array| writeln!(out, "    with the micromap array of {}", array.id))
}
