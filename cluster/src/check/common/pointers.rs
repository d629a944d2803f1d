//! Whether pointers and arrays are in live memory.

use crate::check::command_check::CommandCheck;
use crate::check::state::BufferLocation;
use crate::check::synchronisation::Use;
use crate::check::{Finding, Rule};
use crate::identities::Address;
use crate::record::{Source, Strided};
use crate::text::counted;

impl CommandCheck<'_> {
    /// Flags an address that has no memory behind it.
    pub fn flag_wild_pointer(
        &mut self,
        rule: Rule,
        field: &'static str,
        at: Address,
    ) -> &mut Finding {
        let history = at.non_null().filter(|_| self.knows_buffers());
        let history = history.and_then(|at| self.known.memory.explain(at));
        let found = match at.non_null() {
            Some(at) => format!("{at}, where no live buffer has memory"),
            None => "null".to_owned(),
        };
        self.flag(rule, field, found, "an address in a live buffer").with_history(history)
    }

    /// Flags something of `size` bytes that starts in `location` and does not fit.
    pub fn fits(
        &mut self,
        rule: Rule,
        field: &'static str,
        location: BufferLocation<'_>,
        size: u64,
    ) -> Option<&mut Finding> {
        let BufferLocation { buffer, room } = location;
        (size > room.size).then(|| {
            let found =
                format!("{}, to the end of the memory of {buffer}", counted(room.size, "byte"));
            let finding = self.flag(rule, field, found, format!("at least {size}"));
            finding.about(format!("the room behind {field}"))
        })
    }

    /// Checks an array that a record points at. `overrun` is the rule for one that starts well.
    pub fn array(
        &mut self,
        source: Source,
        field: &'static str,
        (array, packed): (&Strided, &[u8]),
        overrun: Rule,
    ) -> Option<&mut Finding> {
        let read = array.count_in(packed);
        let memory = &self.known.memory;
        let knows_buffers = self.knows_buffers();
        let locate = |address| memory.locate(address).filter(|_| knows_buffers);
        if read < array.count() {
            return Some(match locate(array.base).or(locate(array.element(0).start)) {
                None if read == 0 => self.flag_wild_pointer(Rule::WildPointer, field, array.base),
                location => self.flag_element_outside_buffer(overrun, field, array, read, location),
            });
        }
        let span = array.span(packed).filter(|_| knows_buffers)?;
        self.footprint.add(Use::Inputs, span);
        self.not_written(field, span, (0..read).map(|position| array.element(position)));
        let whole = span.hull(array.base.range(1));
        if self.last_backed_ranges[source].contains(whole) {
            return None;
        }
        // The capture could read it all, so what is not in this buffer is in its neighbours.
        let of_base = locate(array.base);
        let of_first = locate(span.start);
        let start = of_base.or(of_first)?;
        if start.room.contains(span) {
            let backed = &start.buffer.backed;
            self.last_backed_ranges[source] = backed[span.position_in(backed)?];
            return None;
        }
        // Indices may jump over a hole in a sparse buffer.
        let outside = (0..read).find(|&it| !start.buffer.range.contains(array.element(it)))?;
        // A base can be set back on purpose, for indices that start high.
        let is_elsewhere = of_first.is_some_and(|location| location.room.contains(span));
        Some(
            self.flag_element_outside_buffer(overrun, field, array, outside, Some(start))
                .warning_if(is_elsewhere),
        )
    }

    /// Flags an element that is not in the buffer that its array starts in.
    fn flag_element_outside_buffer(
        &mut self,
        rule: Rule,
        field: &'static str,
        array: &Strided,
        position: usize,
        location: Option<BufferLocation<'_>>,
    ) -> &mut Finding {
        let element = array.element(position);
        let mut rule = rule;
        let mut history = None;
        let mut allowed = "in a live buffer".to_owned();
        if let Some(BufferLocation { buffer, room }) = location {
            allowed = format!("in the memory of {buffer}, which ends at {}", room.end());
            if buffer.range.contains(element) {
                rule = Rule::WildPointer;
                history = self.known.memory.explain(element.start.max(room.end()));
            }
        }
        let finding = self.flag(rule, field, format!("at {}", element.start), allowed);
        finding.about(format!("element {} of {field}", array.index(position))).with_history(history)
    }
}
