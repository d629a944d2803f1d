//! The events that a replay runs.

use cluster::{CommandContext, Event, Excerpt, Frames};
use traces::Trace;

use crate::error::Error;

/// Goes through a trace from its start. With `frames`, the commands of other frames are left out, and
/// the objects that the chosen ones need are carried in.
pub struct Selection<'a> {
    trace: &'a mut Trace,
    frames: Option<&'a Frames>,
    excerpt: Excerpt,
    /// What is carried in for a command, and that command, last first.
    waiting: Vec<Event>,
}

impl<'a> Selection<'a> {
    pub fn new(trace: &'a mut Trace, frames: Option<&'a Frames>) -> Self {
        trace.rewind();
        Self { trace, frames, excerpt: Excerpt::default(), waiting: Vec::new() }
    }

    pub fn next_event(&mut self) -> Result<Option<(Event, &CommandContext)>, Error> {
        while self.waiting.is_empty() {
            let Some(event) = self.trace.next_whole_event()? else { return Ok(None) };
            self.add(event);
        }
        let is_carried_in = self.waiting.len() > 1;
        let context = if is_carried_in { CommandContext::NONE } else { self.trace.context() };
        Ok(self.waiting.pop().map(|event| (event, context)))
    }

    fn add(&mut self, event: Event) {
        let Some(frames) = self.frames else { return self.waiting.push(event) };
        let is_chosen = match &event {
            Event::Command(command) => {
                frames.contains(command.header.frame) && !command.header.carried
            }
            Event::Gap(gap) => frames.contains(gap.frame),
            _ => true,
        };
        let carried = match &event {
            Event::Command(command) if is_chosen => {
                self.excerpt.carry_for_in_context(command, self.trace.context())
            }
            _ => Vec::new(),
        };
        self.excerpt.follow(&event, is_chosen);
        if is_chosen {
            self.waiting.push(event);
            self.waiting.extend(carried.into_iter().rev());
        }
    }
}

/// Visits each event of a [`Selection`].
pub fn for_each_event(
    trace: &mut Trace,
    frames: Option<&Frames>,
    mut visit: impl FnMut(&Event, &CommandContext) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut selection = Selection::new(trace, frames);
    while let Some((event, context)) = selection.next_event()? {
        visit(&event, context)?;
    }
    Ok(())
}
