//! The rules on where a command puts its objects, and on what that overlaps.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::Usage;
use crate::check::state::BufferLocation;
use crate::check::synchronisation::Use;
use crate::identities::AddressRange;
use crate::record::{Limits, Operation};
use crate::trace::AddressField;
use crate::vk::Mode;

impl CommandCheck<'_> {
    pub fn destinations(&mut self) {
        let command = self.command;
        if command.header.count == 0 {
            return;
        }
        self.written.scratch = self.scratch().unwrap_or_default();
        if let Some(kind) = self.input.placed_kind() {
            let size = |position: usize| {
                let moved =
                    || self.known.lifetimes.history.source_of_move(command, position)?.ok()?.size;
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
            for &(object, _) in &objects {
                self.footprint.add(Use::Destinations, object);
            }
            self.written.objects = objects;
            match self.input.mode {
                Mode::Explicit => self.explicit_overlaps(),
                _ => self.implicit(total, alignment),
            }
        }
        self.position = None;
        self.own_arrays();
    }

    fn explicit(&mut self, objects: &[(AddressRange, usize)], alignment: u32) {
        const SUBJECT: &str = "the destination";
        let field = AddressField::Addresses.name();
        let rule = self.alignment_rule.unwrap_or(Rule::DestinationAlignment);
        let mut checked = AddressRange::default();
        let mut usage_is_fine = true;
        for &(object, position) in objects {
            self.position = Some(position);
            if let Some(finding) = self.aligned(rule, field, object.start, alignment) {
                finding.about(SUBJECT);
            }
            if checked.contains(object) {
                continue;
            }
            let Some(location @ BufferLocation { buffer, .. }) =
                self.known.memory.locate(object.start)
            else {
                self.flag_wild_pointer(Rule::DestinationBuffer, field, object.start).about(SUBJECT);
                continue;
            };
            if usage_is_fine
                && let Some(finding) =
                    self.usage(Rule::DestinationBuffer, field, location, Usage::STRUCTURES)
            {
                finding.about(SUBJECT);
                usage_is_fine = false;
            }
            if let Some(finding) = self.fits(Rule::DestinationSize, field, location, object.size) {
                finding.about(format!("the room at {SUBJECT}"));
            }
            checked =
                object.position_in(&buffer.backed).map_or(checked, |part| buffer.backed[part]);
        }
    }

    fn explicit_overlaps(&mut self) {
        let field = AddressField::Addresses.name();
        let objects = std::mem::take(&mut self.written.objects);
        let mut farthest: Option<(AddressRange, usize)> = None;
        for &(object, position) in &objects {
            self.position = Some(position);
            let command = self.command;
            let scratch = self.written.scratch;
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
        let Some(location) = self.memory_of(field, Rule::ImplicitAddress, true) else { return };
        let start = location.room.start;
        let name = field.name();
        self.usage(Rule::ImplicitUsage, name, location, Usage::STRUCTURES);
        self.aligned(
            self.alignment_rule.unwrap_or(Rule::ImplicitAlignment),
            name,
            start,
            alignment,
        );

        let placed = self.written.hull.end().max(start).bytes_after(start).max(total);
        let need = self.required_sizes().filter(|_| self.input.operation != Operation::Move);
        self.query_mode(location);
        let (asked, is_exact) =
            need.map_or((0, false), |need| (need.sizes.structure, need.is_exact));
        let rule = if self.input.operation == Operation::Move {
            Rule::ImplicitMoveSize
        } else {
            Rule::ImplicitSize
        };
        if let Some(finding) = self.fits(rule, name, location, asked.max(placed)) {
            let source =
                if asked > placed { "a size query gave that" } else { "the objects took that" };
            finding
                .warning_if(!is_exact && placed <= location.room.size)
                .with_history(Some(source.to_owned()));
        }
        let used =
            start.range(placed.max(if is_exact { asked } else { 1 }).min(location.room.size));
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
            let stride = header.parameters.stride(field);
            let size = header.parameters.element_size(field);
            let elements =
                (0..count).map(|index| base.offset(index.wrapping_mul(stride)).range(size));
            let is_output = field == AddressField::Sizes
                || field == AddressField::Addresses && self.input.mode == Mode::Implicit;
            let usage = match field {
                AddressField::Infos | AddressField::Count => Use::Records,
                _ if is_output => Use::Outputs,
                _ => Use::Inputs,
            };
            self.footprint.extend(usage, elements.clone());
            self.not_written(
                field.name(),
                base.range(count.saturating_mul(stride.max(size))),
                elements,
            );
        }
    }
}
