//! The kinds of event. A new kind needs a constant, and an arm in [`encode`] and in [`decode`].

use std::sync::Arc;

use cluster::{
    AddressRange, Buffer, CommandHeader, Device, Event, Gap, GapReason, Outcome, Parameters,
    Pipeline, SizeQuery,
};

use super::encoding::{Decoder, Encoder, Kind, Member, Refusal, structure};
use super::input;
use crate::format::command::{StoredCommand, StoredEvent};
use crate::format::unknown::UnknownPart;

// A number never changes, and is never given out again.
const DEVICE: Kind = Kind::essential(0, "device");
const SIZE_QUERY: Kind = Kind::skippable(1, "size_query");
const BUFFER: Kind = Kind::essential(2, "buffer");
const RELEASED: Kind = Kind::essential(3, "released");
const BUFFER_DESTROYED: Kind = Kind::essential(4, "buffer_destroyed");
const COMMAND: Kind = Kind::essential(5, "command");
const GAP: Kind = Kind::essential(6, "gap");
const DEVICE_LOST: Kind = Kind::essential(7, "device_lost");
const PIPELINE: Kind = Kind::skippable(8, "pipeline");

structure!(Device {
    id,
    application,
    engine,
    name,
    vendor_id,
    device_id,
    api_version,
    driver_version,
    driver_name,
    driver_info,
    extension_revision,
    properties,
    has_feature,
    vertex_formats,
    uncaptured_extensions
});
structure!(Buffer { device, id, range, usage, sparse, backed, name });
structure!(Pipeline { device, id, allows_clusters, is_library, libraries });

pub fn encode(event: &StoredEvent, to: &mut Encoder) {
    match event {
        Event::Device(device) => to.kind(&DEVICE).put(device),
        Event::SizeQuery(query) => to
            .kind(&SIZE_QUERY)
            .structure(|to| input::encode(&query.input, to.put(&query.device)).put(&query.sizes)),
        Event::Buffer(buffer) => to.kind(&BUFFER).put(buffer),
        Event::Released { device, range } => {
            to.kind(&RELEASED).structure(|to| to.put(device).put(range))
        }
        Event::BufferDestroyed { device, buffer } => {
            to.kind(&BUFFER_DESTROYED).structure(|to| to.put(device).put(buffer))
        }
        Event::Command(command) => to.kind(&COMMAND).structure(|to| encode_command(command, to)),
        Event::Gap(gap) => to.kind(&GAP).structure(|to| encode_gap(gap, to)),
        Event::DeviceLost { device, fault } => {
            to.kind(&DEVICE_LOST).structure(|to| to.put(device).put(fault))
        }
        Event::Pipeline(pipeline) => to.kind(&PIPELINE).put(pipeline),
    };
}

/// Gives `None` for an event that is skipped.
pub fn decode(from: &mut Decoder<'_>) -> Result<Option<StoredEvent>, Refusal> {
    let kind = from.kind()?;
    let is = |known: Kind| known.number == kind.number;
    let event = if is(DEVICE) {
        Event::Device(from.get()?)
    } else if is(SIZE_QUERY) {
        return from.structure("SizeQuery", decode_size_query);
    } else if is(BUFFER) {
        let mut buffer: Buffer = from.get()?;
        buffer.backed = AddressRange::merge(buffer.backed);
        Event::Buffer(buffer)
    } else if is(RELEASED) {
        from.structure("Released", |from| {
            Ok(Event::Released { device: from.get()?, range: from.get()? })
        })?
    } else if is(BUFFER_DESTROYED) {
        from.structure("BufferDestroyed", |from| {
            Ok(Event::BufferDestroyed { device: from.get()?, buffer: from.get()? })
        })?
    } else if is(COMMAND) {
        from.structure("Command", decode_command)?
    } else if is(GAP) {
        Event::Gap(from.structure("Gap", decode_gap)?)
    } else if is(DEVICE_LOST) {
        from.structure("DeviceLost", |from| {
            Ok(Event::DeviceLost { device: from.get()?, fault: from.get()? })
        })?
    } else if is(PIPELINE) {
        Event::Pipeline(from.get()?)
    } else {
        from.skip_unknown(&kind, |number, name| UnknownPart::EventKind { number, name })?;
        return Ok(None);
    };
    Ok(Some(event))
}

fn decode_size_query(from: &mut Decoder<'_>) -> Result<Option<StoredEvent>, Refusal> {
    let device = from.get()?;
    let input = input::decode(from)?;
    let sizes = from.get()?;
    Ok(input.ok().map(|input| Event::SizeQuery(SizeQuery { device, input, sizes })))
}

fn encode_command<'a>(command: &StoredCommand, to: &'a mut Encoder) -> &'a mut Encoder {
    let header = &command.header;
    to.put(&header.index).put(&header.device).put(&header.frame);
    input::encode(&header.parameters.input, to);
    to.put(&header.parameters.info).put(&header.resolved);
    to.put(&header.stored_count).put(&header.count);
    to.put(&header.outcome).put(&header.carried).put(&header.labels);
    to.put(&command.records).put(&command.input_bytes);
    to.put(&command.written).put(&command.has_sizes).put(&command.body).put(&*command.context)
}

/// A command whose input is unknown becomes a gap: it may have put any object anywhere.
fn decode_command(from: &mut Decoder<'_>) -> Result<StoredEvent, Refusal> {
    let index = from.get()?;
    let device = from.get()?;
    let frame = from.get()?;
    let input = input::decode(from)?;
    let info = from.get()?;
    let resolved = from.get()?;
    let stored_count = from.get()?;
    let count = from.get()?;
    let outcome = from.get()?;
    let carried = from.get()?;
    let labels = from.get()?;
    let records = from.get()?;
    let input_bytes = from.get()?;
    let written = from.get()?;
    let has_sizes = from.get()?;
    let body = from.get()?;
    let context = Arc::new(from.get()?);
    let parameters = match input {
        Ok(input) => Parameters { input, info },
        Err(part) => {
            let state = if outcome == Outcome::InFlight { "was in flight, and " } else { "" };
            let reason = format!("it {state}has {part}, which only a newer clastrace can read");
            let reason = GapReason::Unsupported(reason);
            return Ok(Event::Gap(Gap { device, frame, command: index, input: None, reason }));
        }
    };
    let header = CommandHeader {
        index,
        device,
        frame,
        parameters,
        resolved,
        stored_count,
        count,
        outcome,
        carried,
        labels,
    };
    Ok(Event::Command(StoredCommand {
        header,
        records,
        input_bytes,
        written,
        has_sizes,
        body,
        context,
    }))
}

const BUFFER_FULL: Kind = Kind::skippable(0, "buffer_full");
const NOT_COPIED: Kind = Kind::skippable(1, "not_copied");
const UNSUPPORTED: Kind = Kind::skippable(2, "unsupported");
const DAMAGED: Kind = Kind::skippable(3, "damaged");

fn encode_gap<'a>(gap: &Gap, to: &'a mut Encoder) -> &'a mut Encoder {
    to.put(&gap.device).put(&gap.frame).put(&gap.command).put(&gap.input.is_some());
    if let Some(input) = &gap.input {
        input::encode(input, to);
    }
    match &gap.reason {
        GapReason::BufferFull { needed_bytes } => {
            to.kind(&BUFFER_FULL).structure(|to| to.put(needed_bytes))
        }
        GapReason::NotCopied => to.kind(&NOT_COPIED).structure(|to| to),
        GapReason::Unsupported(text) => to.kind(&UNSUPPORTED).structure(|to| to.put(text)),
        GapReason::Damaged { offset } => to.kind(&DAMAGED).structure(|to| to.put(offset)),
    }
}

fn decode_gap(from: &mut Decoder<'_>) -> Result<Gap, Refusal> {
    Ok(Gap {
        device: from.get()?,
        frame: from.get()?,
        command: from.get()?,
        input: if from.get()? { input::decode(from)?.ok() } else { None },
        reason: decode_gap_reason(from)?,
    })
}

fn decode_gap_reason(from: &mut Decoder<'_>) -> Result<GapReason, Refusal> {
    let kind = from.kind()?;
    let is = |known: Kind| known.number == kind.number;
    if is(BUFFER_FULL) {
        from.structure("BufferFull", |from| Ok(GapReason::BufferFull { needed_bytes: from.get()? }))
    } else if is(NOT_COPIED) {
        from.structure("NotCopied", |_| Ok(GapReason::NotCopied))
    } else if is(UNSUPPORTED) {
        from.structure("Unsupported", |from| Ok(GapReason::Unsupported(from.get()?)))
    } else if is(DAMAGED) {
        from.structure("Damaged", |from| Ok(GapReason::Damaged { offset: from.get()? }))
    } else {
        let part =
            from.skip_unknown(&kind, |number, name| UnknownPart::GapReason { number, name })?;
        Ok(GapReason::Unsupported(format!("{part}, which a newer clastrace can explain")))
    }
}
