//! Appends events to a trace. The file is readable after every flush, finished or not.

use std::collections::HashMap;
use std::fs::File;
use std::io;

use cluster::{Command, DeviceId, Event, Frame, Gap, GapReason, ObjectKind, Operation, Outcome};

use crate::appender::Appender;
use crate::block::Kind;
use crate::convert::event_to_wire;
use crate::limits;
use crate::series::{self, Series};
use crate::wire::{self, BodyPlace};

const EVENT_BLOCK_SIZE: usize = 256 << 10;
/// A command with less input is not worth a series or a block of its own.
const SMALL_COMMAND: u64 = 4 << 10;

/// Commands of one kind form series by their order within their frames.
type CommandKind = (DeviceId, Operation, Option<ObjectKind>);

/// A series with the offset and the frame of its latest body.
struct Latest(Series, u64, Frame);

pub struct Writer {
    blocks: Appender,
    events: Vec<u8>,
    event_count: usize,
    index: wire::Index,
    /// Where blocks begin that the next write takes back: an index, or provisional events.
    tail: Option<u64>,
    series: HashMap<(CommandKind, usize), Latest>,
    series_memory: usize,
    frame: Frame,
    /// How many large commands of each kind that frame has had.
    counts: HashMap<CommandKind, usize>,
}

/// A gap in place of a command that no reader would take.
fn refusal(event: &Event) -> Option<Event> {
    let Event::Command(command) = event else { return None };
    let is_too_large = command.len() > limits::RECORDS as usize
        || command.batch.byte_count() > limits::COMMAND_BYTES;
    let (header, reason) = (&command.header, "it is larger than the trace format allows");
    is_too_large.then(|| {
        let (input, reason) =
            (Some(header.parameters.input), GapReason::Unsupported(reason.to_owned()));
        Event::Gap(Gap {
            device: header.device,
            frame: header.frame,
            command: header.index,
            input,
            reason,
        })
    })
}

impl Writer {
    /// Starts a trace in `file`, which has to be empty. Writes past `size_limit` bytes fail.
    pub fn new(file: File, size_limit: u64) -> io::Result<Self> {
        Ok(Self {
            blocks: Appender::new(file, size_limit)?,
            events: Vec::new(),
            event_count: 0,
            index: wire::Index::default(),
            tail: None,
            series: HashMap::new(),
            series_memory: 0,
            frame: Frame::default(),
            counts: HashMap::new(),
        })
    }

    /// Stores every block as it is, which lets a fuzzer see into them.
    pub fn uncompressed(mut self) -> Self {
        self.blocks.stop_compressing();
        self
    }

    pub fn size(&self) -> u64 {
        self.blocks.size
    }

    /// How many frames have a command.
    pub fn frame_count(&self) -> u64 {
        self.index.frames.iter().map(|(first, last)| last - first + 1).sum()
    }

    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        self.take_back_tail()?;
        let event = event_to_wire(refusal(event).as_ref().unwrap_or(event), |it| self.store(it))?;
        self.index.add(&event);
        self.events.extend(wire::encode(&event)?);
        self.event_count += 1;
        if self.events.len() >= EVENT_BLOCK_SIZE || self.event_count == limits::BLOCK_EVENTS {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes an event that stays in the file only if nothing is written after it, which is how a
    /// command that seems to hang survives the process being killed.
    pub fn write_provisionally(&mut self, event: &Event) -> io::Result<()> {
        self.take_back_tail()?;
        self.flush()?;
        self.tail = Some(self.blocks.size);
        let event =
            event_to_wire(refusal(event).as_ref().unwrap_or(event), |it| self.store_alone(it))?;
        self.blocks.append(Kind::Events, &wire::encode(&event)?).map(drop)
    }

    /// Hands everything written so far to the operating system.
    pub fn flush(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.event_count) > 0 {
            let events = std::mem::take(&mut self.events);
            let offset = self.blocks.append(Kind::Events, &events)?;
            self.index.event_blocks.push(offset);
        }
        Ok(())
    }

    /// Adds the index, which marks the trace as complete. Writing may still go on afterwards.
    pub fn finish(&mut self) -> io::Result<()> {
        self.take_back_tail()?;
        self.flush()?;
        let offset = self.blocks.append(Kind::Index, &wire::encode(&self.index)?)?;
        self.blocks.append(Kind::End, &offset.to_le_bytes())?;
        self.tail = Some(offset);
        Ok(())
    }

    fn take_back_tail(&mut self) -> io::Result<()> {
        self.tail.take().map_or(Ok(()), |start| self.blocks.truncate(start))
    }

    fn store_alone(&mut self, command: &Command) -> io::Result<BodyPlace> {
        let (body, _) = series::encode(command, Series::default(), &mut self.blocks)?;
        Ok(BodyPlace::Inline(body))
    }

    fn store(&mut self, command: &Command) -> io::Result<BodyPlace> {
        let header = &command.header;
        // The command that a crash came in must not depend on any other part of the file.
        if command.batch.byte_count() < SMALL_COMMAND
            || header.carried
            || header.outcome == Outcome::InFlight
        {
            return self.store_alone(command);
        }
        let key = self.series_of(command);
        let (series, previous) =
            self.series.remove(&key).map_or(Default::default(), |it| (it.0, Some(it.1)));
        self.series_memory -= series.memory();
        let (body, series) = series::encode(command, series, &mut self.blocks)?;
        let offset =
            self.blocks.append(Kind::Body, &wire::encode(&wire::Body { previous, ..body })?)?;
        if self.series_memory + series.memory() <= limits::SERIES_BYTES {
            self.series_memory += series.memory();
            self.series.insert(key, Latest(series, offset, header.frame));
        }
        Ok(BodyPlace::Block(offset))
    }

    fn series_of(&mut self, Command { header, .. }: &Command) -> (CommandKind, usize) {
        if header.frame > self.frame {
            self.frame = header.frame;
            self.counts.clear();
            let stale = self
                .series
                .extract_if(|_, it| header.frame.0.abs_diff(it.2.0) > limits::SERIES_FRAMES);
            self.series_memory -= stale.map(|(_, latest)| latest.0.memory()).sum::<usize>();
        }
        let input = &header.parameters.input;
        let kind = (header.device, input.operation, input.object_kind());
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        (kind, *count)
    }
}
