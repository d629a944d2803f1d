//! The events that a replay runs.

use cluster::{CommandContext, Event, Excerpt, Frames};
use traces::Trace;

use crate::error::Error;

/// Goes through the trace from its start. With `frames`, the commands of other frames are left out, and
/// the objects that the chosen ones need are carried in.
pub fn for_each_event(
    trace: &mut Trace,
    frames: Option<&Frames>,
    mut visit: impl FnMut(&Event, &CommandContext) -> Result<(), Error>,
) -> Result<(), Error> {
    trace.rewind();
    let mut excerpt = Excerpt::default();
    while let Some(event) = trace.next_whole_event()? {
        let Some(frames) = frames else {
            visit(&event, trace.context())?;
            continue;
        };
        let is_chosen = match &event {
            Event::Command(command) => {
                frames.contains(command.header.frame) && !command.header.carried
            }
            Event::Gap(gap) => frames.contains(gap.frame),
            _ => true,
        };
        if is_chosen {
            if let Event::Command(command) = &event {
                excerpt
                    .carry_for_in_context(command, trace.context())
                    .iter()
                    .try_for_each(|it| visit(it, CommandContext::NONE))?;
            }
            visit(&event, trace.context())?;
        }
        excerpt.follow(&event, is_chosen);
    }
    Ok(())
}
