//! The rules on where a command puts its objects, and on what that overlaps.

use super::host::Usage;
use super::memory::Home;
use super::{Review, Rule};
use crate::{AddressField, AddressRange, Limits, Mode, Operation};

/// The memory that a command is known to write.
#[derive(Default)]
pub struct Written {
    /// Each object with its record's position, by address.
    objects: Vec<(AddressRange, usize)>,
    hull: AddressRange,
    scratch: AddressRange,
}

impl Written {
    fn object_on(&self, range: AddressRange) -> Option<(AddressRange, usize)> {
        if !self.hull.overlaps(range) {
            return None;
        }
        let after = self.objects.partition_point(|(object, _)| object.start < range.end());
        self.objects[..after].last().copied().filter(|(object, _)| object.overlaps(range))
    }
}

impl Review<'_> {
    pub(super) fn destinations(&mut self) {
        let command = self.command;
        if command.header.count == 0 {
            return;
        }
        self.written.scratch = self.scratch().unwrap_or_default();
        if let Some(kind) = self.input.placed_kind() {
            let size = |position: usize| {
                let moved = || {
                    let source = self.known.lives.history.source(command, position);
                    source.filter(|_| self.input.operation == Operation::Move)?.ok()?.size
                };
                command.sizes.get(position).copied().or_else(moved).map(u64::from)
            };
            let sizes: Vec<_> = (0..command.len()).map(size).collect();
            let ranges = command
                .addresses
                .iter()
                .zip(&sizes)
                .map(|(at, size)| at.range(size.unwrap_or(1).max(1)));
            let mut objects: Vec<_> = ranges.zip(0..).collect();
            let total = sizes.iter().flatten().sum();
            if let Limits::Move(limits) = self.input.limits
                && total > limits.max_bytes
            {
                self.flag(
                    Rule::MovedBytes,
                    "maxMovedBytes",
                    limits.max_bytes,
                    format!("at least the {total} bytes that are moved"),
                );
            }
            let alignment = self.known.device.properties.alignment(kind);
            if self.input.mode == Mode::Explicit {
                self.explicit(&objects, alignment);
            }
            objects.retain(|(object, _)| !object.start.is_null());
            objects.sort_unstable();
            self.written.hull =
                objects.iter().fold(AddressRange::default(), |hull, it| hull.hull(it.0));
            self.written.objects = objects;
            match self.input.mode {
                Mode::Explicit => self.explicit_overlaps(),
                _ => self.implicit(total, alignment),
            }
        }
        self.position = None;
        self.own_arrays();
    }

    fn alignment_rule(&self, otherwise: Rule) -> Rule {
        match self.input.operation {
            Operation::BuildCluster => Rule::ClusterAlignment,
            Operation::BuildTemplate => Rule::TemplateAlignment,
            Operation::Instantiate => Rule::InstanceAlignment,
            _ => otherwise,
        }
    }

    fn explicit(&mut self, objects: &[(AddressRange, usize)], alignment: u32) {
        const SUBJECT: &str = "the destination";
        let (field, rule) =
            (AddressField::Addresses.name(), self.alignment_rule(Rule::DestinationAlignment));
        let (mut checked, mut usage_is_fine) = (AddressRange::default(), true);
        for &(object, position) in objects {
            self.position = Some(position);
            if let Some(finding) = self.aligned(rule, field, object.start, alignment) {
                finding.about(SUBJECT);
            }
            if checked.contains(object) {
                continue;
            }
            let Some(home @ Home { buffer, .. }) = self.known.memory.home(object.start) else {
                self.wild(Rule::DestinationBuffer, field, object.start).about(SUBJECT);
                continue;
            };
            usage_is_fine = usage_is_fine
                && self.usage(Rule::DestinationBuffer, field, home, Usage::STRUCTURES);
            if let Some(finding) = self.fits(Rule::DestinationSize, field, home, object.size) {
                finding.about(format!("the room at {SUBJECT}"));
            }
            checked =
                object.position_in(&buffer.backed).map_or(checked, |part| buffer.backed[part]);
        }
    }

    fn explicit_overlaps(&mut self) {
        let (field, objects) =
            (AddressField::Addresses.name(), std::mem::take(&mut self.written.objects));
        let mut farthest: Option<(AddressRange, usize)> = None;
        for &(object, position) in &objects {
            self.position = Some(position);
            let (command, scratch) = (self.command, self.written.scratch);
            let mut clear_of = |rule, other: AddressRange, what: &dyn Fn() -> String| {
                if other.overlaps(object) {
                    let allowed =
                        format!("clear of {}, from {} to {}", what(), other.start, other.end());
                    self.flag(rule, field, object.start, allowed).about("the destination");
                }
            };
            if let Some((other, its)) = farthest {
                clear_of(Rule::DestinationOverlap, other, &|| {
                    format!("that of record {}", command.record_index(its))
                });
            }
            clear_of(Rule::DestinationOnScratch, scratch, &|| "the scratch memory".to_owned());
            farthest = farthest
                .filter(|(other, _)| other.end() >= object.end())
                .or(Some((object, position)));
        }
        self.written.objects = objects;
    }

    /// `total` is what the objects are known to take.
    fn implicit(&mut self, total: u64, alignment: u32) {
        let field = AddressField::ImplicitData;
        let Some(home) = self.memory_of(field, Rule::ImplicitAddress, true) else { return };
        let (start, name) = (home.room.start, field.name());
        self.usage(Rule::ImplicitUsage, name, home, Usage::STRUCTURES);
        self.aligned(self.alignment_rule(Rule::ImplicitAlignment), name, start, alignment);

        let placed = self.written.hull.end().max(start).bytes_after(start).max(total);
        let need =
            self.known.queries.need(self.input).filter(|_| self.input.operation != Operation::Move);
        let (asked, is_exact) =
            need.map_or((0, false), |need| (need.sizes.structure, need.is_exact));
        let rule = if self.input.operation == Operation::Move {
            Rule::ImplicitMoveSize
        } else {
            Rule::ImplicitSize
        };
        if let Some(finding) = self.fits(rule, name, home, asked.max(placed)) {
            let source =
                if asked > placed { "a size query gave that" } else { "the objects took that" };
            finding
                .warning_if(!is_exact && placed <= home.room.size)
                .after(Some(source.to_owned()));
        }
        let used = start.range(placed.max(if is_exact { asked } else { 1 }).min(home.room.size));
        let scratch = self.written.scratch;
        if used.overlaps(scratch) {
            let allowed =
                format!("clear of the scratch memory, from {} to {}", scratch.start, scratch.end());
            self.flag(
                Rule::ImplicitOnScratch,
                name,
                format!("from {start} to {}", used.end()),
                allowed,
            );
        }
    }

    fn own_arrays(&mut self) {
        let header = &self.command.header;
        for field in
            [AddressField::Infos, AddressField::Count, AddressField::Addresses, AddressField::Sizes]
        {
            let Some(base) = header.resolved.get(field).filter(|it| !it.is_null()) else {
                continue;
            };
            let count = if field == AddressField::Count { 1 } else { self.command.len() as u64 };
            let (stride, size) =
                (header.parameters.stride(field), header.parameters.element_size(field));
            let elements =
                (0..count).map(|index| base.offset(index.wrapping_mul(stride)).range(size));
            self.not_written(
                field.name(),
                base.range(count.saturating_mul(stride.max(size))),
                elements,
            );
        }
    }

    /// Flags the first of an array's elements, all within `span`, that the command writes over.
    pub(super) fn not_written(
        &mut self,
        field: &'static str,
        span: AddressRange,
        mut elements: impl Iterator<Item = AddressRange>,
    ) {
        let written = &self.written;
        if !written.scratch.overlaps(span) && written.object_on(span).is_none() {
            return;
        }
        let clash = |element: AddressRange| {
            let object = written.object_on(element).map(|(object, position)| {
                (
                    object,
                    format!("the destination of record {}", self.command.record_index(position)),
                )
            });
            let scratch = || {
                written
                    .scratch
                    .overlaps(element)
                    .then(|| (written.scratch, "the scratch memory".to_owned()))
            };
            Some((element, object.or_else(scratch)?))
        };
        let Some((element, (other, what))) = elements.find_map(clash) else { return };
        let allowed = format!("clear of {what}, from {} to {}", other.start, other.end());
        self.flag(Rule::InputOverlap, field, format!("at {}", element.start), allowed)
            .about(format!("data behind {field}"));
    }

    /// As [`not_written`](Self::not_written), for an object that a record names.
    pub(super) fn object_not_written(&mut self, field: &'static str, object: AddressRange) {
        let (Limits::Move(limits), Some((other, position))) =
            (self.input.limits, self.written.object_on(object))
        else {
            return self.not_written(field, object, [object].into_iter());
        };
        if limits.no_overlap {
            let record = self.command.record_index(position);
            let allowed = format!(
                "clear of the destination of record {record}, {}, as noMoveOverlap is set",
                other.start
            );
            self.flag(Rule::MoveOverlap, field, object.start, allowed);
        }
    }
}
