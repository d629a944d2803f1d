//! `stats` for people.

use std::cmp::Reverse;
use std::io::{self, Write};

use cluster::stats::{Distribution, Figure, LiveObject, Stats, Unit, Worse};
use cluster::{ObjectKind, byte_size, counted};

use crate::selectors::Selectors;

const LISTED_WORST: usize = 3;
const LISTED_BUFFERS: usize = 12;

pub fn summary(out: &mut impl Write, stats: &Stats, selectors: &Selectors) -> io::Result<()> {
    if !stats.objects.iter().any(|it| selectors.has_record(it.id)) {
        let which = if selectors.are_given() { "such object" } else { "object" };
        return writeln!(out, "No {which} is alive at a known address when the frame ends.");
    }
    writeln!(out, "Alive at the end of frame {}", stats.frame)?;
    let mut rebuilt = Vec::new();
    for kind in Stats::KINDS {
        let mut objects = stats.distinct(kind);
        objects.retain(|it| selectors.has_record(it.id));
        if objects.is_empty() {
            continue;
        }
        let placed =
            stats.objects.iter().filter(|it| it.kind == kind && selectors.has_record(it.id));
        let copies = match placed.count() - objects.len() {
            0 => String::new(),
            count => format!("; moves and copies have left {count} more"),
        };
        writeln!(out, "\n{kind}: {}{copies}", amount(&objects))?;
        figures(out, &objects, kind)?;

        objects.retain(|it| it.is_rebuilt_unchanged());
        if let Some(frames) = objects.iter().map(|it| u64::from(it.unchanged_frames) + 1).min() {
            rebuilt
                .push(format!("{kind}: {}, in each of the last {frames} frames", amount(&objects)));
        }
    }
    if !selectors.are_given() {
        writeln!(out)?;
        buffers(out, stats, LISTED_BUFFERS)?;
    }
    writeln!(out, "\nRebuilt from unchanged input")?;
    if rebuilt.is_empty() {
        rebuilt.push("nothing".into());
    }
    rebuilt.iter().try_for_each(|line| writeln!(out, "  {line}"))
}

fn amount(objects: &[&LiveObject]) -> String {
    let count = counted(objects.len() as u64, "object");
    let bytes = byte_size(objects.iter().filter_map(|it| it.size).map(u64::from).sum());
    match objects.iter().filter(|it| it.size.is_none()).count() {
        0 => format!("{count}, {bytes}"),
        unknown if unknown == objects.len() => format!("{count} of unknown size"),
        unknown => format!("{count}, {bytes} and {unknown} of unknown size"),
    }
}

fn figures(out: &mut impl Write, objects: &[&LiveObject], kind: ObjectKind) -> io::Result<()> {
    let distribution = |figure| {
        let values = objects.iter().filter_map(|it| it.value(figure)).collect();
        Some((figure, Distribution::of(values)?))
    };
    let all: Vec<_> = Figure::of_kind(kind).filter_map(distribution).collect();
    let mut row = |name: &str, cells: &[String]| {
        let cells: String = cells.iter().map(|cell| format!("{cell:>12}")).collect();
        writeln!(out, "  {name:20}{cells}")
    };
    if objects.len() > 1 {
        row("", &["least", "median", "90%", "99%", "most"].map(String::from))?;
    }
    for (figure, it) in &all {
        let cells = [it.least, it.median, it.p90, it.p99, it.most].map(|value| figure.text(value));
        row(figure.name(), if objects.len() > 1 { &cells } else { &cells[..1] })?;
    }
    for (figure, distribution) in all.iter().filter(|(_, it)| it.least < it.most) {
        worst(out, objects, *figure, distribution)?;
    }
    Ok(())
}

fn worst(
    out: &mut impl Write,
    objects: &[&LiveObject],
    figure: Figure,
    distribution: &Distribution,
) -> io::Result<()> {
    let (end, best) = match figure.worse() {
        Worse::Lower => ("Lowest", distribution.most),
        _ => ("Highest", distribution.least),
    };
    let worst = Stats::worst(objects, figure, LISTED_WORST);
    if !worst.is_empty() {
        writeln!(out, "  {end} {}", figure.name())?;
    }
    for (object, value) in worst.into_iter().filter(|it| it.1 != best) {
        write!(out, "  {:>12}  {}", figure.text(value), object.id)?;
        if let Some(id) = object.cluster_id() {
            write!(out, ", cluster {id}")?;
        }
        let times = value / distribution.median;
        if figure.unit() != Unit::Share && times.is_finite() && times >= 2.0 {
            write!(out, ": {} times the median", Unit::Real.text(times))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Lists the largest, up to `limit`.
pub fn buffers(out: &mut impl Write, stats: &Stats, limit: usize) -> io::Result<()> {
    let mut buffers: Vec<_> = stats.buffers.iter().collect();
    buffers.sort_by_key(|it| Reverse(it.backed_bytes));
    let mut row = |[size, objects, live, unreferenced, dead, fragmentation, name]: [&str; 7]| {
        let bytes = format!("{live:>16}{unreferenced:>16}{dead:>12}");
        writeln!(out, "{size:>12}{objects:>9}{bytes}{fragmentation:>15}  {name}")
    };
    row(["Memory", "objects", "live", "unreferenced", "dead", "fragmentation", ""])?;
    for used in buffers.iter().take(limit) {
        let [live, unreferenced] =
            [used.live_bytes, used.unreferenced_bytes].map(|it| used.size_text(it));
        row([
            &byte_size(used.backed_bytes),
            &used.objects.len().to_string(),
            &live,
            &unreferenced,
            &byte_size(used.dead_bytes),
            &used.fragmentation().map_or("unknown".into(), |it| Unit::Share.text(it)),
            &used.buffer.to_string(),
        ])?;
    }
    if buffers.len() > limit {
        writeln!(out, "  and {} more; --buffers lists them all", buffers.len() - limit)?;
    }
    Ok(())
}
