//! Writes the events that `trim` keeps, each after what a reader needs for it.

use std::io;

use cluster::{
    AddressRange, Batch, Command, CommandContext, CommandHeader, Event, Excerpt, Outcome,
};

use super::recording::Recording;
use super::writer::Writer;

pub struct ExcerptWriter {
    /// It gets every event that is to be written, so it has no excerpt of its own.
    recording: Recording,
    excerpt: Excerpt,
    latest_command: Option<CommandHeader>,
    /// Whether the last command written is the latest one, and no buffer has changed since.
    is_up_to_date: bool,
}

impl ExcerptWriter {
    pub fn new(writer: Writer) -> Self {
        let mut recording = Recording::of_all_frames();
        recording.start_over(Some(writer));
        Self { recording, excerpt: Excerpt::default(), latest_command: None, is_up_to_date: false }
    }

    /// Follows any event but a command. Devices, pipelines, queries and live buffers are always kept.
    pub fn follow(&mut self, event: &Event, kept: bool) -> io::Result<()> {
        self.is_up_to_date &= !matches!(event, Event::Buffer(_));
        self.excerpt.follow(event, kept);
        if kept || !matches!(event, Event::Released { .. }) {
            self.recording.follow(event, kept)?;
        }
        Ok(())
    }

    pub fn skip(&mut self, command: Command) {
        self.latest_command = Some(command.header.clone());
        self.is_up_to_date = false;
        self.excerpt.follow(&Event::Command(command), false);
    }

    pub fn keep(&mut self, command: Command, context: &CommandContext) -> io::Result<()> {
        self.carry_in_for(&command, context)?;
        let event = Event::Command(command);
        self.excerpt.follow(&event, true);
        self.recording.follow_in_context(&event, context, true)
    }

    /// Keeps the records at these positions, which ascend.
    pub fn keep_records(
        &mut self,
        command: Command,
        context: &CommandContext,
        positions: &[usize],
    ) -> io::Result<()> {
        if positions.len() == command.len() {
            return self.keep(command, context);
        }
        let part = command.select(positions);
        self.carry_in_for(&part, context)?;
        self.excerpt.note_written(&Event::Command(part));
        self.excerpt.follow(&Event::Command(command.clone()), false);
        self.recording.follow_in_part(command, context, positions)
    }

    fn carry_in_for(&mut self, command: &Command, context: &CommandContext) -> io::Result<()> {
        self.latest_command = Some(command.header.clone());
        self.is_up_to_date = true;
        let carried = self.excerpt.carry_for_in_context(command, context);
        carried.iter().try_for_each(|event| self.recording.follow(event, true))
    }

    /// Keeps a release of memory or the destruction of a buffer, at its own time.
    ///
    /// Such an event has no number, and is dated by the command before it. So that command is carried in,
    /// without its records. Writing it also writes the buffers of that time.
    pub fn keep_loss_of_memory(&mut self, event: &Event) -> io::Result<()> {
        if !std::mem::replace(&mut self.is_up_to_date, true) {
            let before = match self.latest_command.clone() {
                Some(header) => Event::Command(without_records(header)),
                // Before the first command, a release of nothing brings the buffers in.
                None => Event::Released { device: event.device(), range: AddressRange::default() },
            };
            self.recording.follow(&before, true)?;
        }
        self.follow(event, true)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.recording.finish()
    }
}

fn without_records(header: CommandHeader) -> Command {
    Command {
        header: CommandHeader {
            stored_count: header.stored_count.map(|_| 0),
            count: 0,
            outcome: Outcome::Finished,
            carried: true,
            ..header
        },
        batch: Batch::default(),
        addresses: Vec::new(),
        sizes: Vec::new(),
        unknown_templates: Vec::new(),
        kept: Vec::new(),
    }
}
