//! `stats --json`. docs/stats.md lists the keys.

use std::io::{self, Write};

use cluster::ObjectKind;
use cluster::stats::{Figure, LiveObject, Stats, Unit};
use serde_json::json;

use crate::output;
use crate::selectors::Selectors;

fn kind_name(kind: ObjectKind) -> &'static str {
    match kind {
        ObjectKind::Cluster => "clas",
        ObjectKind::Template => "template",
        ObjectKind::BottomLevel => "blas",
        ObjectKind::TopLevel => "tlas",
        ObjectKind::Micromaps => "micromaps",
    }
}

/// Written directly, since there may be a million. It has only numbers and names of our own.
fn object(out: &mut impl Write, object: &LiveObject) -> io::Result<()> {
    write!(
        out,
        r#"{{"kind":"{}","frame":{},"command":{},"index":{},"device":{},"address":"{}""#,
        kind_name(object.kind),
        object.record.command.header.frame,
        object.id.command,
        object.id.record,
        object.device,
        object.address
    )?;
    if let Some(id) = object.cluster_id() {
        write!(out, r#","clusterID":{id}"#)?;
    }
    for figure in Figure::of_kind(object.kind) {
        let Some(value) = object.value(figure) else { continue };
        write!(out, r#","{}":"#, figure.name())?;
        if matches!(figure.unit(), Unit::Count | Unit::Bytes) {
            serde_json::to_writer(&mut *out, &(value as u64))?;
        } else {
            serde_json::to_writer(&mut *out, &value)?;
        }
    }
    writeln!(out, "}}")
}

pub fn objects(out: &mut impl Write, stats: &Stats, selectors: &Selectors) -> io::Result<()> {
    let mut chosen: Vec<_> =
        stats.objects.iter().filter(|it| selectors.has_record(it.id)).collect();
    chosen.sort_by_key(|it| it.id);
    chosen.iter().take_while(|_| !output::is_closed()).try_for_each(|it| object(out, it))
}

pub fn buffers(out: &mut impl Write, stats: &Stats) -> io::Result<()> {
    for used in &stats.buffers {
        let line = json!({
            "device": used.buffer.device,
            "buffer": used.buffer.id,
            "name": used.buffer.name,
            "address": cluster::json::address(used.buffer.range.start),
            "size": used.buffer.range.size,
            "backedBytes": used.backed_bytes,
            "objects": used.objects.len(),
            "unsizedObjects": used.unsized_objects,
            "liveBytes": used.live_bytes,
            "unreferencedBytes": used.unreferenced_bytes,
            "deadBytes": used.dead_bytes,
            "largestHole": used.largest_hole,
            "fragmentation": used.fragmentation(),
        });
        writeln!(out, "{line}")?;
    }
    Ok(())
}
