//! What `dump` says of the records around clusters.

use std::io::{self, Write};

use cluster::scene::structs::{InstanceInfo, MicromapTriangle};
use cluster::{Decoded, Resolved, counted, hex};

use super::fields::fields;

pub fn print(
    out: &mut impl Write,
    item: &Resolved<'_>,
    decoded: Option<&Decoded>,
) -> io::Result<()> {
    let Resolved { command, position, history, names } = *item;
    let record = command.record(position);
    for (index, structs) in record.parts().enumerate() {
        for (layout, bytes) in structs {
            writeln!(out, "   {} {index}", layout.name)?;
            fields(out, layout, bytes, names, command.header.device)?;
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
    if let Some(array) = history.micromaps(command, position) {
        writeln!(out, "    with the micromap array of {}", array.id)?;
    }
    Ok(())
}
