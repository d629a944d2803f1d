//! The latest events, held until it is known whether they are kept.

use std::collections::VecDeque;
use std::num::NonZeroU64;

use cluster::{CommandIndex, DeviceId, Event, Frame};

use super::held_command::HeldCommand;
use super::liveness::LaterEvents;
use crate::protocol::Keep;

/// A frame stays until this many have begun, counting itself. By then a program with up to three frames
/// in flight has overwritten what it rebuilds in every frame.
const LEAST_FRAMES: usize = 4;
/// What the events may take beside their blocks, for a program whose frames do not end.
const MOST_HOST_BYTES: usize = 128 << 20;

/// An event on its way to the trace file.
pub enum Leaving {
    /// To be written. Whether a change to the device is written depends on the commands after it.
    Kept(Event<HeldCommand>),
    /// A gap in a frame that is not kept.
    Dropped(Event<HeldCommand>),
    /// A command that is not kept, with the positions of the records that later commands may need.
    Reduced(Box<HeldCommand>, Vec<usize>),
}

struct Held {
    event: Event<HeldCommand>,
    keep: Keep,
}

impl Held {
    /// `None` for an event that is neither a command nor a gap.
    fn place(&self) -> Option<(Frame, CommandIndex)> {
        match &self.event {
            Event::Command(command) => Some((command.header().frame, command.header().index)),
            Event::Gap(gap) => Some((gap.frame, gap.command)),
            _ => None,
        }
    }

    fn host_bytes(&self) -> usize {
        let of_command = if let Event::Command(it) = &self.event { it.host_bytes() } else { 0 };
        size_of::<Self>() + of_command
    }
}

pub struct Window {
    events: VecDeque<Held>,
    host_bytes: usize,
    /// How many frames the flight recorder keeps; 0 without it.
    last: usize,
    /// The latest frames that have work, ascending.
    frames: VecDeque<Frame>,
}

impl Window {
    pub fn new(last: Option<NonZeroU64>) -> Self {
        let last = last.map_or(0, |count| count.get() as usize);
        Self { events: VecDeque::new(), host_bytes: 0, last, frames: VecDeque::new() }
    }

    /// Counts a frame among those that have work.
    pub fn note_frame(&mut self, frame: Frame) {
        // Queues need not finish their frames in order.
        if let Err(position) = self.frames.binary_search(&frame) {
            self.frames.insert(position, frame);
        }
        // The frame before the last ones has the sources of their updates. It leaves once those are not kept.
        if self.frames.len() > self.last.saturating_add(1).max(LEAST_FRAMES) {
            self.frames.pop_front();
        }
    }

    /// Takes the next event, and gives those that leave because of it.
    pub fn push(&mut self, event: Event<HeldCommand>, keep: Keep) -> Vec<Leaving> {
        let held = Held { event, keep };
        let place = held.place();
        // The gap that says why capture has stopped is no work of its frame.
        let is_notice = keep == Keep::Yes && matches!(held.event, Event::Gap(_));
        if let Some((frame, _)) = place.filter(|_| !is_notice) {
            self.note_frame(frame);
        }
        self.host_bytes += held.host_bytes();
        self.events.push_back(held);
        if place.is_some() && keep == Keep::Yes {
            return self.take_all();
        }
        if self.host_bytes > MOST_HOST_BYTES {
            return self.take_first(self.events.len().div_ceil(2), |_| true);
        }
        let oldest = self.frames.front().copied().unwrap_or_default();
        let stays = |held: &Held| held.place().is_some_and(|(frame, _)| frame >= oldest);
        self.take_first(self.events.iter().position(stays).unwrap_or(self.events.len()), |_| true)
    }

    pub fn take_all(&mut self) -> Vec<Leaving> {
        self.take_first(self.events.len(), |_| true)
    }

    /// As [`take_all`](Self::take_all), when no more commands will come from some devices.
    pub fn take_all_at_end(&mut self, has_future: impl Fn(DeviceId) -> bool) -> Vec<Leaving> {
        self.take_first(self.events.len(), has_future)
    }

    /// Gives up the events up to and including this command, although their frames may be the last ones.
    pub fn take_through(&mut self, command: CommandIndex) -> Vec<Leaving> {
        let is_later = |held: &Held| held.place().is_some_and(|(_, index)| index > command);
        self.take_first(self.events.iter().position(is_later).unwrap_or(self.events.len()), |_| {
            true
        })
    }

    fn is_kept(&self, held: &Held) -> bool {
        let Some((frame, _)) = held.place() else { return true };
        let first_recent = self.frames.get(self.frames.len().saturating_sub(self.last));
        match held.keep {
            Keep::Yes => true,
            Keep::No => false,
            Keep::IfRecent => first_recent.is_some_and(|&first| frame >= first),
        }
    }

    fn take_first(&mut self, count: usize, has_future: impl Fn(DeviceId) -> bool) -> Vec<Leaving> {
        let needed = self.needed_records(count, has_future);
        let mut leaving = Vec::with_capacity(count);
        for needed in needed {
            let Some(held) = self.events.pop_front() else { break };
            self.host_bytes -= held.host_bytes();
            let is_kept = self.is_kept(&held);
            leaving.push(match (held.event, needed) {
                (Event::Command(command), Some(needed)) => {
                    Leaving::Reduced(Box::new(command), needed)
                }
                (event, _) if is_kept => Leaving::Kept(event),
                (event, _) => Leaving::Dropped(event),
            });
        }
        leaving
    }

    /// For each of the first `count` events that is a command and is not kept, its needed records.
    fn needed_records(
        &self,
        count: usize,
        has_future: impl Fn(DeviceId) -> bool,
    ) -> Vec<Option<Vec<usize>>> {
        let mut needed = vec![None; count];
        let is_reduced =
            |held: &Held| matches!(held.event, Event::Command(_)) && !self.is_kept(held);
        let Some(first) = self.events.iter().take(count).position(is_reduced) else {
            return needed;
        };
        let mut later = LaterEvents::default();
        for (position, held) in self.events.iter().enumerate().skip(first).rev() {
            if let Event::Command(command) = &held.event
                && position < count
                && is_reduced(held)
            {
                let has_future = has_future(command.header().device);
                needed[position] = Some(later.needed_records(command, has_future));
            }
            later.prepend(position, &held.event, needed.get(position).and_then(|it| it.as_deref()));
            if let Event::Command(command) = &held.event
                && self.is_kept(held)
            {
                later.keep_update_sources(position, command);
            }
        }
        needed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_largest_count_of_last_frames_forgets_none() {
        let mut window = Window::new(Some(NonZeroU64::MAX));
        (1..=9).for_each(|frame| window.note_frame(Frame(frame)));
        assert_eq!(window.frames.len(), 9);
    }
}
