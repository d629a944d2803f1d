//! Turns events into blocks, and sorts large commands into series.

use std::collections::HashMap;
use std::fs::File;
use std::io;

use cluster::{
    Command, CommandContext, DeviceId, Event, Frame, Gap, GapReason, ObjectKind, Operation, Outcome,
};

use super::appender::Appender;
use crate::format::block::Kind;
use crate::format::body::{Body, BodyPlace};
use crate::format::command::{StoredCommand, StoredEvent};
use crate::format::index::{self, Index};
use crate::format::{limits, v2};
use crate::read::summary::Summary;
use crate::series::{self, CommandView, Priority, Series};

const EVENT_BLOCK_SIZE: usize = 256 << 10;
/// A command with less input is not worth a series or a block of its own.
const SMALL_COMMAND: u64 = 4 << 10;

/// Commands of one kind form series by their order within their frames.
type CommandKind = (DeviceId, Operation, Option<ObjectKind>);

/// A series with the offset and the frame of its latest body.
struct Latest {
    series: Series,
    offset: u64,
    frame: Frame,
}

/// Appends events to a trace. The file is readable after every flush, finished or not.
pub struct Writer {
    blocks: Appender,
    priority: Priority,
    events: Vec<u8>,
    event_count: usize,
    index: Index,
    /// Where blocks begin that the next write takes back: an index, or provisional events.
    tail: Option<u64>,
    series: HashMap<(CommandKind, usize), Latest>,
    series_memory: usize,
    frame: Frame,
    /// How many large commands of each kind that frame has had.
    counts: HashMap<CommandKind, usize>,
}

/// Writes a command's arrays.
type Store = fn(&mut Writer, &CommandView<'_>) -> io::Result<BodyPlace>;

impl Writer {
    /// Starts a trace in `file`, which has to be empty. Writes past `size_limit` bytes fail.
    pub fn new(file: File, size_limit: u64) -> io::Result<Self> {
        Ok(Self {
            blocks: Appender::new(file, size_limit)?,
            priority: Priority::Size,
            events: Vec::new(),
            event_count: 0,
            index: Index::default(),
            tail: None,
            series: HashMap::new(),
            series_memory: 0,
            frame: Frame::default(),
            counts: HashMap::new(),
        })
    }

    /// Starts a trace of the same program as `original`.
    pub fn like(original: &Summary, file: File, size_limit: u64) -> io::Result<Self> {
        let mut writer = Self::new(file, size_limit)?;
        if let Some(executable) = &original.executable {
            writer.name_program(executable)?;
        }
        Ok(writer)
    }

    /// Spends as little time as it can, as a capture has to. Large arrays are packed and mostly not
    /// compressed, so the file can be larger. Nothing is lost either way.
    pub fn fast(mut self) -> Self {
        self.priority = Priority::Time;
        self.blocks.output.bypass_page_cache(self.blocks.size);
        self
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
        index::frame_count(&self.index.frames)
    }

    /// Records the file name of the captured program. Only the first name counts.
    pub fn name_program(&mut self, executable: &str) -> io::Result<()> {
        self.take_back_tail()?;
        self.blocks.append(Kind::Program, &v2::encode_program(executable)).map(drop)
    }

    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        self.write_in_context(event, CommandContext::NONE)
    }

    /// As [`write`](Self::write). The context counts only for a command.
    pub fn write_in_context(&mut self, event: &Event, context: &CommandContext) -> io::Result<()> {
        self.take_back_tail()?;
        let event = self.store_event(event, context, Self::store)?;
        self.add(&event)
    }

    /// Writes a command without first copying its columns together.
    pub fn write_view(
        &mut self,
        view: &CommandView<'_>,
        context: &CommandContext,
    ) -> io::Result<()> {
        self.take_back_tail()?;
        let event = self.store_command(view, context, Self::store)?;
        self.add(&event)
    }

    fn add(&mut self, event: &StoredEvent) -> io::Result<()> {
        self.index.add(event);
        self.events.extend(v2::encode_event(event));
        self.event_count += 1;
        if self.events.len() >= EVENT_BLOCK_SIZE || self.event_count == limits::BLOCK_EVENTS {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes an event that stays in the file only if nothing is written after it, which is how a
    /// command that seems to hang survives the process being killed.
    pub fn write_provisionally(&mut self, event: &Event) -> io::Result<()> {
        self.write_provisionally_in_context(event, CommandContext::NONE)
    }

    pub(crate) fn write_provisionally_in_context(
        &mut self,
        event: &Event,
        context: &CommandContext,
    ) -> io::Result<()> {
        self.take_back_tail()?;
        self.flush()?;
        self.tail = Some(self.blocks.size);
        let event = self.store_event(event, context, Self::store_alone)?;
        self.blocks.append_provisional(&v2::encode_event(&event))?;
        self.blocks.output.flush()
    }

    /// Hands everything written so far to the operating system.
    pub fn flush(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.event_count) > 0 {
            let events = std::mem::take(&mut self.events);
            let offset = self.blocks.append(Kind::Events, &events)?;
            self.index.event_blocks.push(offset);
        }
        self.blocks.flush()
    }

    /// Waits until the disk has all that has been flushed, so that it outlasts a crash of the machine.
    pub fn sync(&self) -> io::Result<()> {
        self.blocks.output.sync()
    }

    /// Adds the index, which marks the trace as complete. Writing may still go on afterwards.
    pub fn finish(&mut self) -> io::Result<()> {
        self.take_back_tail()?;
        self.flush()?;
        self.index.first_blocks = self.blocks.first_blocks();
        let offset = self.blocks.append(Kind::Index, &v2::encode_index(&self.index))?;
        self.blocks.append(Kind::End, &offset.to_le_bytes())?;
        self.tail = Some(offset);
        self.blocks.output.flush()
    }

    /// As [`finish`](Self::finish), for the copy of a file that is damaged at this offset.
    pub(crate) fn finish_as_damaged(&mut self, offset: u64) -> io::Result<()> {
        self.index.inherited_damage = Some(offset);
        self.finish()
    }

    fn take_back_tail(&mut self) -> io::Result<()> {
        if let Some(start) = self.tail.take() {
            self.blocks.truncate(start)?;
        }
        Ok(())
    }

    fn store_event(
        &mut self,
        event: &Event,
        context: &CommandContext,
        store: Store,
    ) -> io::Result<StoredEvent> {
        match event {
            Event::Command(command) => {
                self.store_command(&CommandView::new(command), context, store)
            }
            other => Ok(other.clone().try_map(Err).expect("it is no command")),
        }
    }

    /// A command that no reader would take becomes a gap.
    fn store_command(
        &mut self,
        view: &CommandView<'_>,
        context: &CommandContext,
        store: Store,
    ) -> io::Result<StoredEvent> {
        let command = view.command;
        let input_bytes = view.byte_count();
        if command.len() > limits::RECORDS as usize || input_bytes > limits::COMMAND_BYTES {
            let reason = "it is larger than the trace format allows".to_owned();
            return Ok(Event::Gap(Gap::of_command(
                &command.header,
                GapReason::Unsupported(reason),
            )));
        }
        Ok(Event::Command(StoredCommand::new(command, input_bytes, context, store(self, view)?)))
    }

    fn store_alone(&mut self, view: &CommandView<'_>) -> io::Result<BodyPlace> {
        let (body, _) = series::encode(view, Series::default(), self.priority, &mut self.blocks)?;
        Ok(BodyPlace::Inline(body))
    }

    fn store(&mut self, view: &CommandView<'_>) -> io::Result<BodyPlace> {
        let header = &view.command.header;
        // The command that a crash came in must not depend on any other part of the file.
        if view.byte_count() < SMALL_COMMAND
            || header.carried
            || header.outcome == Outcome::InFlight
        {
            return self.store_alone(view);
        }
        let key = self.series_of(view.command);
        let (series, previous) = match self.series.remove(&key) {
            Some(latest) => (latest.series, Some(latest.offset)),
            None => (Series::default(), None),
        };
        self.series_memory -= series.memory();
        let (body, series) = series::encode(view, series, self.priority, &mut self.blocks)?;
        let offset =
            self.blocks.append(Kind::Body, &v2::encode_body(&Body { previous, ..body }))?;
        if self.series_memory + series.memory() <= limits::SERIES_BYTES {
            self.series_memory += series.memory();
            self.series.insert(key, Latest { series, offset, frame: header.frame });
        }
        Ok(BodyPlace::Block(offset))
    }

    fn series_of(&mut self, Command { header, .. }: &Command) -> (CommandKind, usize) {
        if header.frame > self.frame {
            self.frame = header.frame;
            self.counts.clear();
            let stale = self
                .series
                .extract_if(|_, it| header.frame.0.abs_diff(it.frame.0) > limits::SERIES_FRAMES);
            self.series_memory -= stale.map(|(_, latest)| latest.series.memory()).sum::<usize>();
        }
        let input = &header.parameters.input;
        let kind = (header.device, input.operation, input.object_kind());
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        (kind, *count)
    }
}
