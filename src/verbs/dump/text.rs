//! `dump` for people.

use std::io::{self, Write};

use cluster::{Address, Buffers, Command, Decoded, Outcome, Resolved, counted, printable};

use super::fields::fields;
use super::scene;

pub fn heading(out: &mut impl Write, command: &Command) -> io::Result<()> {
    let header = &command.header;
    let input = &command.header.parameters.input;
    let count = counted(header.count.into(), "record");
    let mode =
        if input.operation.is_of_clusters() { format!(", {}", input.mode) } else { String::new() };
    write!(
        out,
        "frame {}, command {}: {}{mode}, {count}",
        header.frame, header.index, input.operation
    )?;
    if header.carried {
        write!(out, ", {} of them carried in", command.len())?;
    }
    if header.outcome == Outcome::InFlight {
        write!(out, ", in flight (salvaged)")?;
    }
    if !header.labels.is_empty() {
        write!(out, " [{}]", printable(&header.labels.join(" / ")))?;
    }
    writeln!(out)?;
    command.problems().iter().try_for_each(|problem| writeln!(out, "  problem: {problem}"))
}

pub fn parameters(out: &mut impl Write, command: &Command, names: &Buffers) -> io::Result<()> {
    for (layout, bytes) in command.header.parameters.structs() {
        writeln!(out, "  {}", layout.name)?;
        fields(out, layout, &bytes, names, command.header.device)?;
    }
    Ok(())
}

pub fn record(out: &mut impl Write, item: &Resolved<'_>) -> io::Result<()> {
    let Resolved { command, position, history, names } = *item;
    let record = command.record(position);
    write!(out, "  record {}", command.record_index(position))?;
    if let Some(address) = command.addresses.get(position) {
        write!(out, " -> {address}")?;
    }
    match command.sizes.get(position) {
        Some(&size) => writeln!(out, ", {}", counted(size.into(), "byte"))?,
        None => writeln!(out)?,
    }
    fields(
        out,
        record.input.operation.record_layout(),
        record.bytes,
        names,
        command.header.device,
    )?;
    if let Some(Ok(source)) = history.source(command, position) {
        writeln!(out, "    from the {} of {}", source.kind, source.id)?;
    }

    let (decoded, problems) = item.decode();
    scene::print(out, item, decoded.as_ref())?;
    match decoded {
        Some(Decoded::Cluster(cluster)) => {
            writeln!(
                out,
                "    cluster {}, {}",
                cluster.id,
                counted(cluster.corners.len() as u64, "triangle")
            )?;
            for (number, ([a, b, c], geometry)) in
                cluster.triangles().zip(&cluster.geometry).enumerate()
            {
                writeln!(out, "      {number:3}  geometry {}  {a:?} {b:?} {c:?}", geometry.index)?;
            }
        }
        Some(Decoded::Template(_)) => {
            writeln!(out, "    indices {:?}", record.indices())?;
            if let Some(bounds) = record.bounds() {
                writeln!(out, "    bounds {bounds:?}")?;
            }
        }
        Some(Decoded::BottomLevel(clusters)) => {
            for (address, id) in record.references().filter_map(Address::non_null).zip(clusters) {
                writeln!(out, "      {address}  the CLAS of {id}")?;
            }
        }
        // `scene::print` has shown what there is to show of these.
        Some(
            Decoded::Moved(_)
            | Decoded::Meshes(_)
            | Decoded::TopLevel(_)
            | Decoded::Micromaps(_)
            | Decoded::Query,
        )
        | None => {}
    }
    problems.iter().try_for_each(|problem| writeln!(out, "    problem: {problem}"))
}
