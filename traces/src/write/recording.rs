//! Turns the events of a session into a trace of all or some of its frames.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use cluster::{AddressRange, Command, CommandContext, DeviceState, Event, Excerpt, Frame, Outcome};

use super::live_file::open_for_capture;
use super::writer::Writer;
use crate::error::Error;
use crate::read::condition::Condition;
use crate::read::trace::Trace;

/// A session on its way into a trace. It can follow events before it has a file to write to.
pub struct Recording {
    device_state: DeviceState,
    /// Absent when every frame is kept, which saves remembering how each live object was made.
    excerpt: Option<Excerpt>,
    writer: Option<Writer>,
}

impl Recording {
    pub fn of_all_frames() -> Self {
        Self { device_state: DeviceState::default(), excerpt: None, writer: None }
    }

    pub fn of_some_frames() -> Self {
        Self { excerpt: Some(Excerpt::default()), ..Self::of_all_frames() }
    }

    pub fn writer(&self) -> Option<&Writer> {
        self.writer.as_ref()
    }

    /// The writer, ready for the next command. `None` unless all frames are kept, since otherwise this has to
    /// follow each command.
    pub fn writer_of_all_frames(&mut self) -> io::Result<Option<&mut Writer>> {
        if self.excerpt.is_some() { Ok(None) } else { self.catch_up() }
    }

    /// Sends what is kept from now on to a new trace, or nowhere.
    pub fn start_over(&mut self, writer: Option<Writer>) {
        self.writer = writer;
        self.device_state.start_over();
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.continue_in(Excerpt::default());
        }
    }

    /// Follows an event. `keep` says whether the commands and gaps of a frame are wanted; a command
    /// in flight and a device loss always are.
    pub fn add(&mut self, event: &Event, keep: impl FnOnce(Frame) -> bool) -> io::Result<()> {
        self.add_in_context(event, CommandContext::NONE, keep)
    }

    /// As [`add`](Self::add). The context counts only for a command that is kept.
    pub fn add_in_context(
        &mut self,
        event: &Event,
        context: &CommandContext,
        keep: impl FnOnce(Frame) -> bool,
    ) -> io::Result<()> {
        let kept = match event {
            Event::Command(Command { header, .. }) => {
                header.outcome == Outcome::InFlight || !header.carried && keep(header.frame)
            }
            Event::Gap(gap) => keep(gap.frame),
            _ => true,
        };
        self.follow_in_context(event, context, kept)
    }

    /// Follows an event. `kept` counts for commands, gaps and device losses.
    pub(crate) fn follow(&mut self, event: &Event, kept: bool) -> io::Result<()> {
        self.follow_in_context(event, CommandContext::NONE, kept)
    }

    pub(crate) fn follow_in_context(
        &mut self,
        event: &Event,
        context: &CommandContext,
        kept: bool,
    ) -> io::Result<()> {
        if self.device_state.absorb(event) {
            return Ok(());
        }
        // An excerpt releases just the objects that a kept command goes on to name.
        let kept =
            if matches!(event, Event::Released { .. }) { self.excerpt.is_none() } else { kept };
        let kept = kept && self.writer.is_some();
        if kept {
            self.lead_up_to(event, context)?
                .map_or(Ok(()), |it| it.write_in_context(event, context))?;
        }
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.follow(event, kept);
        }
        Ok(())
    }

    /// Follows a command, and keeps the records at these positions.
    pub(crate) fn follow_in_part(
        &mut self,
        command: Command,
        context: &CommandContext,
        positions: &[usize],
    ) -> io::Result<()> {
        let part = Event::Command(command.select(positions));
        self.lead_up_to(&part, context)?
            .map_or(Ok(()), |it| it.write_in_context(&part, context))?;
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.note_written(&part);
        }
        self.follow(&Event::Command(command), false)
    }

    /// See [`Excerpt::skip_command`].
    pub fn skip_command(
        &mut self,
        needed: &Command,
        hull: AddressRange,
        overwritten: impl IntoIterator<Item = AddressRange>,
    ) {
        if let Some(excerpt) = &mut self.excerpt {
            excerpt.skip_command(needed, hull, overwritten);
        }
    }

    /// See [`Writer::write_provisionally`].
    pub fn add_provisionally(&mut self, event: &Event) -> io::Result<()> {
        self.add_provisionally_in_context(event, CommandContext::NONE)
    }

    /// As [`add_provisionally`](Self::add_provisionally), with the command's context.
    pub fn add_provisionally_in_context(
        &mut self,
        event: &Event,
        context: &CommandContext,
    ) -> io::Result<()> {
        let writer = self.lead_up_to(event, context)?;
        writer.map_or(Ok(()), |writer| writer.write_provisionally_in_context(event, context))
    }

    /// Writes what a reader has to know before this event.
    fn lead_up_to(
        &mut self,
        event: &Event,
        context: &CommandContext,
    ) -> io::Result<Option<&mut Writer>> {
        self.catch_up()?;
        let Some(writer) = &mut self.writer else { return Ok(None) };
        if let (Some(excerpt), Event::Command(command)) = (&mut self.excerpt, event) {
            let carried = excerpt.carry_for_in_context(command, context);
            carried.iter().try_for_each(|event| writer.write(event))?;
        }
        Ok(Some(writer))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.as_mut().map_or(Ok(()), Writer::flush)
    }

    /// Writes the changes to the device state that no command has needed yet.
    fn catch_up(&mut self) -> io::Result<Option<&mut Writer>> {
        let Some(writer) = &mut self.writer else { return Ok(None) };
        self.device_state.changes().iter().try_for_each(|event| writer.write(event))?;
        Ok(Some(writer))
    }

    /// See [`Writer::finish`].
    pub fn finish(&mut self) -> io::Result<()> {
        self.catch_up()?.map_or(Ok(()), Writer::finish)
    }

    /// Replaces this recording's trace, which is at `path`, by one of its last `count` frames, and
    /// goes on writing to that. The path holds a readable trace at every moment.
    pub fn shorten(&mut self, path: &Path, count: u64, size_limit: u64) -> Result<(), Error> {
        if !path.is_file() {
            return Err(
                io::Error::other("only an ordinary file can be cut to its last frames").into()
            );
        }
        self.catch_up()?.map_or(Ok(()), Writer::flush)?;
        let shortened = rewrite(path, Trace::open(path)?, (count, size_limit), &mut self.writer)?;
        self.writer = shortened.writer;
        if let (Some(excerpt), Some(other)) = (&mut self.excerpt, shortened.excerpt) {
            excerpt.continue_in(other);
        }
        Ok(())
    }
}

/// Cuts a trace that a killed flight recorder left behind down to its last `count` frames.
///
/// A trace with [unknown parts](Trace::unknown_parts) is left as it is, since cutting would lose them.
pub fn keep_last_frames(path: &Path, count: u64) -> Result<(), Error> {
    let trace = Trace::open(path)?;
    let is_understood = trace.unknown_parts().next().is_none();
    if is_understood
        && trace.condition() == Condition::CutShort
        && trace.summary().frame_count() > count
    {
        rewrite(path, trace, (count, u64::MAX), &mut None)?;
    }
    Ok(())
}

/// The new trace is flushed but not finished. `old` is the writer of the trace that it replaces.
fn rewrite(
    path: &Path,
    mut trace: Trace,
    (count, size_limit): (u64, u64),
    old: &mut Option<Writer>,
) -> Result<Recording, Error> {
    let first = trace.summary().start_of_last_frames(count);
    let path = path.canonicalize()?;
    let folder = path.parent().unwrap_or(&path);
    let create = |path: &Path| {
        open_for_capture(path, File::options().create_new(true))?
            .ok_or(io::ErrorKind::AlreadyExists.into())
    };
    let (file, mut temporary) =
        tempfile::Builder::new().prefix(".clastrace").make_in(folder, create)?.into_parts();
    file.set_permissions(path.metadata()?.permissions())?;

    let mut recording = Recording::of_some_frames();
    recording.start_over(Some(Writer::like(trace.summary(), file, size_limit)?.fast()));
    while let Some(event) = trace.next_whole_event()? {
        recording.add_in_context(&event, trace.context(), |frame| frame >= first)?;
    }
    recording.catch_up()?.map_or(Ok(()), Writer::flush)?;
    drop(trace);
    // Not every file system of Windows replaces a file that is open.
    if fs::rename(&temporary, &path).is_err() {
        *old = None;
        fs::rename(&temporary, &path)?;
    }
    temporary.disable_cleanup(true);
    Ok(recording)
}
