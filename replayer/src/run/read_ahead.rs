//! Reads and checks a trace on a thread of its own, while the back end runs the commands before.

use std::sync::mpsc;
use std::thread;

use cluster::check::{Checker, Finding};
use cluster::{CommandContext, Event, Frames};
use traces::Trace;

use super::selection::{Selection, for_each_event};
use crate::error::Error;

/// Each may be a whole command, so more would cost memory and gain little.
const WAITING_EVENTS: usize = 1;

/// As [`for_each_event`], with what `check` finds in each event.
pub fn for_each_checked_event(
    trace: &mut Trace,
    frames: Option<&Frames>,
    mut visit: impl FnMut(&Event, &CommandContext, &[Finding]) -> Result<(), Error>,
) -> Result<(), Error> {
    let on_two_threads = thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(WAITING_EVENTS);
        let trace = &mut *trace;
        let read = move || {
            let mut checker = Checker::default();
            let mut selection = Selection::new(trace, frames);
            while let Some((event, context)) = selection.next_event()? {
                let findings = checker.observe_in_context(&event, context);
                let replay_has_ended = sender.send((event, context.clone(), findings)).is_err();
                if replay_has_ended {
                    break;
                }
            }
            Ok(())
        };
        let builder = thread::Builder::new().name("clastrace-read".to_owned());
        let reader = builder.spawn_scoped(scope, read).ok()?;
        let visited = receiver
            .into_iter()
            .try_for_each(|(event, context, findings)| visit(&event, &context, &findings));
        let read = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Some(visited.and(read))
    });
    on_two_threads.unwrap_or_else(|| {
        let mut checker = Checker::default();
        for_each_event(trace, frames, |event, context| {
            visit(event, context, &checker.observe_in_context(event, context))
        })
    })
}
