//! The rules on room where the driver has not said how much it takes. That is so for the very command
//! that lost the device, as it wrote no sizes.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::{BufferLocation, RequiredSizes};
use crate::check::unjudged::Unjudged;
use crate::identities::{AddressRange, CommandIndex};
use crate::record::Operation;
use crate::text::counted;
use crate::trace::AddressField;
use crate::vk::Mode;

/// What an object of unknown size probably takes.
#[derive(Clone, Copy)]
pub struct Estimate {
    range: AddressRange,
    position: usize,
    /// The command that had a like record. Without one, the size is a query's upper bound.
    learnt_from: Option<CommandIndex>,
}

impl Estimate {
    fn basis(&self) -> String {
        let size = counted(self.range.size, "byte");
        match self.learnt_from {
            Some(command) => {
                format!("no size was written; a like record of command {command} took {size}")
            }
            None => format!("no size was written; a size query gave up to {size} for each object"),
        }
    }
}

impl CommandCheck<'_> {
    pub fn required_sizes(&self) -> Option<RequiredSizes> {
        let exact = self.context.required.map(|sizes| RequiredSizes { sizes, is_exact: true });
        exact.or_else(|| self.known.queries.required_sizes(self.input))
    }

    /// For a command that no size query answers for.
    pub fn scratch_for_fewer_records(&mut self, location: BufferLocation<'_>) {
        let count = u64::from(self.command.header.count);
        let queries = self.known.queries.of_same_operation(self.input);
        let largest = queries.map(|(input, sizes)| (input.max_count, sizes.scratch())).max();
        let Some((asked, scratch)) = largest else { return };
        let asked = u64::from(asked.max(1));
        // Scratch need not grow in step with the records, so this alone is too little to go on.
        if asked >= count || !self.is_in_flight() {
            return;
        }
        let scaled = scratch.saturating_mul(count) / asked;
        let name = AddressField::Scratch.name();
        if let Some(finding) = self.fits(Rule::ScratchSize, name, location, scaled) {
            finding.allowed =
                format!("sized for the {count} records that ran, up to {scaled} bytes");
            finding.with_history(Some(format!(
                "the largest size query was for {}, and gave {} of scratch",
                counted(asked, "record"),
                counted(scratch, "byte")
            )));
        }
    }

    /// Only a query in implicit mode gives the room for all objects.
    pub fn query_mode(&mut self, location: BufferLocation<'_>) {
        let queries = || self.known.queries.of_same_operation(self.input);
        if self.input.operation == Operation::Move
            || queries().any(|(asked, _)| asked.mode == Mode::Implicit)
        {
            return;
        }
        let Some((given, mode)) = queries().map(|(it, sizes)| (sizes.structure, it.mode)).max()
        else {
            return;
        };
        let required = self.context.required;
        if required.is_some_and(|required| required.structure <= given) {
            return;
        }
        // Where the need is known, 12310 says whether the room was enough.
        let is_unproven = !self.is_in_flight() || required.is_some();
        let name = AddressField::ImplicitData.name();
        let found = format!("{} in {}", counted(location.room.size, "byte"), location.buffer);
        let allowed = format!("sized by a query in {} mode", Mode::Implicit);
        let history = format!(
            "there was none for this operation; one in {mode} mode gave {}",
            counted(given, "byte")
        );
        self.flag(Rule::QueryMode, name, found, allowed)
            .about(format!("the room behind {name}"))
            .warning_if(is_unproven)
            .with_history(Some(history));
    }

    /// Remembers the size of the record that has just been checked, or else estimates it.
    pub fn learn_or_estimate_size(&mut self, position: usize) -> Option<Estimate> {
        let likeness = self.likeness.take()?;
        let command = self.command;
        if let Some(&size) = command.sizes.get(position) {
            self.learnt.like_records.learn(likeness, size, command.header.index);
            return None;
        }
        if self.input.mode == Mode::ComputeSizes || !self.knows_buffers() {
            return None;
        }
        self.cannot_judge(Unjudged::ObjectSizes);
        // A program may have had its sizes from commands that the trace lacks.
        if self.input.mode != Mode::Explicit || self.is_partial && !self.is_in_flight() {
            return None;
        }
        let (size, learnt_from) = match self.learnt.like_records.least_size(likeness) {
            Some((size, command)) => (size.into(), Some(command)),
            None if self.is_in_flight() || self.has_only_queries_for_sizes() => {
                (self.required_sizes().filter(|need| need.is_exact)?.sizes.structure, None)
            }
            None => return None,
        };
        Some(Estimate {
            range: command.addresses.get(position)?.range(size),
            position,
            learnt_from,
        })
    }

    /// A program that has not been told the size of any object can only go by a query's upper bound.
    fn has_only_queries_for_sizes(&self) -> bool {
        !self.is_partial && !self.learnt.like_records.has_any(self.input)
    }

    pub fn estimated_destinations(&mut self, estimates: &[Estimate]) {
        let field = AddressField::Addresses.name();
        let objects = std::mem::take(&mut self.written.objects);
        let mut checked = AddressRange::default();
        for estimate in estimates {
            let range = estimate.range;
            self.position = Some(estimate.position);
            if !checked.contains(range)
                && let Some(location) = self.known.memory.locate(range.start)
            {
                checked = location.room;
                if let Some(finding) = self.fits(Rule::DestinationSize, field, location, range.size)
                {
                    finding.about("the room at the destination").warning_if(true);
                    finding.with_history(Some(estimate.basis()));
                }
            }
            let next = objects.partition_point(|(object, _)| object.start <= range.start);
            if let Some(&(other, its)) = objects.get(next).filter(|it| it.0.overlaps(range))
                && (estimate.learnt_from.is_some() || self.has_only_queries_for_sizes())
            {
                let record = self.command.record_index(its);
                let allowed = format!("further from that of record {record}, {}", other.start);
                self.flag(Rule::DestinationOverlap, field, range.start, allowed)
                    .about("the destination")
                    .warning_if(true)
                    .with_history(Some(estimate.basis()));
            }
        }
        self.written.objects = objects;
        self.position = None;
    }
}
