//! Whether pointers and arrays are in live memory, and what became of the memory where they are not.

use std::collections::VecDeque;

use super::{Finding, Review, Rule};
use crate::{
    Address, AddressRange, Buffer, Buffers, CommandIndex, DeviceId, Event, Gap, GapReason, Source,
    Strided, counted,
};

/// How many of the latest destructions and releases can explain a wild pointer.
const REMEMBERED_LOSSES: usize = 1024;

#[derive(Default)]
pub struct Memory {
    device: DeviceId,
    buffers: Buffers,
    /// Events have been lost, which may have been about buffers and size queries.
    pub is_unsure: bool,
    losses: VecDeque<(AddressRange, Option<Buffer>, CommandIndex)>,
}

/// A live buffer around an address.
#[derive(Clone, Copy)]
pub struct Home<'a> {
    pub buffer: &'a Buffer,
    /// From the address to the end of the buffer's memory.
    pub room: AddressRange,
}

impl Memory {
    pub fn observe(&mut self, event: &Event, next: CommandIndex) {
        self.device = event.device();
        self.is_unsure |=
            matches!(event, Event::Gap(Gap { input: None, reason: GapReason::Damaged { .. }, .. }));
        let loss = match (event, self.buffers.observe(event)) {
            (Event::BufferDestroyed { .. }, Some(buffer)) => (buffer.range, Some(buffer), next),
            (Event::Released { range, .. }, _) => (*range, None, next),
            _ => return,
        };
        if self.losses.len() == REMEMBERED_LOSSES {
            self.losses.pop_back();
        }
        self.losses.push_front(loss);
    }

    pub fn around(&self, address: Address) -> impl Iterator<Item = &Buffer> {
        self.buffers.around(self.device, address)
    }

    /// Of aliases, the one with the most room.
    pub fn home(&self, address: Address) -> Option<Home<'_>> {
        let home = |buffer| Some(Home { buffer, room: Buffer::room_from(buffer, address)? });
        self.around(address).filter_map(home).max_by_key(|home| home.room.size)
    }

    /// Why there is no memory at an address, as far as is known.
    fn explain(&self, address: Address) -> Option<String> {
        let losses = || self.losses.iter().filter(|loss| loss.0.contains(address.range(1)));
        let destroyed = losses().find_map(|(_, buffer, next)| Some((buffer.as_ref()?, next)));
        let when = losses().next().map(|loss| format!("before command {}", loss.2));
        match (self.around(address).next(), destroyed, when) {
            (Some(buffer), _, Some(when)) => Some(format!("{buffer} lost its memory there {when}")),
            (Some(buffer), ..) => Some(format!("{buffer} has no memory bound there")),
            (_, Some((buffer, next)), _) => {
                Some(format!("{buffer} was there, and was destroyed before command {next}"))
            }
            (.., when) => when.map(|when| format!("the memory there was freed {when}")),
        }
    }
}

impl Review<'_> {
    /// Flags an address that has no memory behind it.
    pub(super) fn wild(&mut self, rule: Rule, field: &'static str, at: Address) -> &mut Finding {
        let history = at.non_null().filter(|_| self.knows_buffers());
        let history = history.and_then(|at| self.known.memory.explain(at));
        let found = match at.non_null() {
            Some(at) => format!("{at}, where no live buffer has memory"),
            None => "null".to_owned(),
        };
        self.flag(rule, field, found, "an address in a live buffer").after(history)
    }

    /// Flags something of `size` bytes that starts in `home` and does not fit.
    pub(super) fn fits(
        &mut self,
        rule: Rule,
        field: &'static str,
        home: Home<'_>,
        size: u64,
    ) -> Option<&mut Finding> {
        let Home { buffer, room } = home;
        (size > room.size).then(|| {
            let found =
                format!("{}, to the end of the memory of {buffer}", counted(room.size, "byte"));
            let finding = self.flag(rule, field, found, format!("at least {size}"));
            finding.about(format!("the room behind {field}"))
        })
    }

    /// Checks an array that a record points at. `overrun` is the rule for one that starts well.
    pub(super) fn array(
        &mut self,
        source: Source,
        field: &'static str,
        (array, packed): (&Strided, &[u8]),
        overrun: Rule,
    ) -> Option<&mut Finding> {
        let (read, memory) = (array.count_in(packed), &self.known.memory);
        let knows_buffers = self.knows_buffers();
        let home = |address| memory.home(address).filter(|_| knows_buffers);
        if read < array.count() {
            return Some(match home(array.base).or(home(array.element(0).start)) {
                None if read == 0 => self.wild(Rule::WildPointer, field, array.base),
                home => self.stray(overrun, field, array, read, home),
            });
        }
        let span = array.span(packed).filter(|_| knows_buffers)?;
        self.not_written(field, span, (0..read).map(|position| array.element(position)));
        let whole = span.hull(array.base.range(1));
        if self.homes[source].contains(whole) {
            return None;
        }
        // The capture could read it all, so what is not in this buffer is in its neighbours.
        let (of_base, of_first) = (home(array.base), home(span.start));
        let start = of_base.or(of_first)?;
        if start.room.contains(span) {
            let backed = &start.buffer.backed;
            self.homes[source] = backed[span.position_in(backed)?];
            return None;
        }
        // Indices may jump over a hole in a sparse buffer.
        let outside = (0..read).find(|&it| !start.buffer.range.contains(array.element(it)))?;
        // A base can be set back on purpose, for indices that start high.
        let is_elsewhere = of_first.is_some_and(|home| home.room.contains(span));
        Some(self.stray(overrun, field, array, outside, Some(start)).warning_if(is_elsewhere))
    }

    /// Flags an element that is not in the buffer that its array starts in.
    fn stray(
        &mut self,
        rule: Rule,
        field: &'static str,
        array: &Strided,
        position: usize,
        home: Option<Home<'_>>,
    ) -> &mut Finding {
        let element = array.element(position);
        let (mut rule, mut history, mut allowed) = (rule, None, "in a live buffer".to_owned());
        if let Some(Home { buffer, room }) = home {
            allowed = format!("in the memory of {buffer}, which ends at {}", room.end());
            if buffer.range.contains(element) {
                rule = Rule::WildPointer;
                history = self.known.memory.explain(element.start.max(room.end()));
            }
        }
        let finding = self.flag(rule, field, format!("at {}", element.start), allowed);
        finding.about(format!("element {} of {field}", array.index(position))).after(history)
    }
}
