//! The checking of one command. The rules are its methods, in the folders beside this file.

use std::fmt::Display;
use std::rc::Rc;

use super::state::{KnownState, LearntState, Likeness, Spoiler};
use super::synchronisation::Footprint;
use super::unjudged::{Unjudged, Unknowns};
use super::{Finding, Rule};
use crate::identities::AddressRange;
use crate::record::{Arrays, Input};
use crate::trace::context::{BuildContext, CommandContext};
use crate::trace::{Command, Outcome, Place};

pub struct CommandCheck<'a> {
    pub command: &'a Command,
    pub context: &'a CommandContext,
    pub input: &'a Input,
    pub known: &'a KnownState,
    pub learnt: &'a mut LearntState,
    /// Some commands of the session are missing, or some of their records.
    pub is_partial: bool,
    /// The rule on the alignment of destinations, if the operation has one of its own.
    pub alignment_rule: Option<Rule>,
    /// The record that findings are about.
    pub position: Option<usize>,
    pub written: Written,
    /// For each array, the memory that held it last. Neighbouring records mostly share their buffers.
    pub last_backed_ranges: Arrays<AddressRange>,
    pub totals: Totals,
    /// What the current record's size depends on, once its checks have found that out.
    pub likeness: Option<Likeness>,
    /// The width of each CLAS's bounding box, with its record's position.
    pub widths: Vec<(f32, usize)>,
    pub footprint: Footprint,
    /// The gravest findings on the objects that the current record names.
    pub flaws_of_named: Vec<Rc<Finding>>,
    pub unknowns: Unknowns,
    pub findings: Vec<Finding>,
}

/// Sums over the records so far.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub triangles: u64,
    pub declared_vertices: u64,
    pub vertices: u64,
}

/// The memory that a command is known to write.
#[derive(Default)]
pub struct Written {
    /// Each object with its record's position, by address.
    pub objects: Vec<(AddressRange, usize)>,
    pub hull: AddressRange,
    pub scratch: AddressRange,
    /// Memory whose objects the command ends without putting one in their place.
    pub spoiled: Vec<(AddressRange, Spoiler)>,
}

impl Written {
    pub fn object_on(&self, range: AddressRange) -> Option<(AddressRange, usize)> {
        if !self.hull.overlaps(range) {
            return None;
        }
        let after = self.objects.partition_point(|(object, _)| object.start < range.end());
        self.objects[..after].last().copied().filter(|(object, _)| object.overlaps(range))
    }
}

impl<'a> CommandCheck<'a> {
    pub fn is_in_flight(&self) -> bool {
        self.command.header.outcome == Outcome::InFlight
    }

    /// What the handles of the current record stood for, if the trace says.
    pub fn build_context(&self) -> Option<&'a BuildContext> {
        self.context.build(self.command.record_index(self.position?))
    }

    pub fn cannot_judge(&mut self, what: Unjudged) {
        self.unknowns.insert(what);
    }

    /// Runs checks on one part of a record, such as `geometry 2`, and names that in their findings.
    pub fn in_part<T>(
        &mut self,
        (part, index): (&str, usize),
        checks: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let before = self.findings.len();
        let result = checks(self);
        for finding in &mut self.findings[before..] {
            let subject = finding.subject.as_deref().unwrap_or(finding.field);
            finding.subject = Some(format!("{subject} of {part} {index}"));
        }
        result
    }

    /// The buffers and size queries of a carried command's own time are not in the trace.
    pub fn knows_buffers(&self) -> bool {
        !self.command.header.carried && !self.known.memory.is_unsure
    }

    pub fn flag(
        &mut self,
        rule: Rule,
        field: &'static str,
        found: impl Display,
        allowed: impl Display,
    ) -> &mut Finding {
        let place = Place::of(self.command, self.position);
        self.findings
            .push_mut(Finding { place: Some(place), ..Finding::new(rule, field, found, allowed) })
    }

    /// Flags a value that is above a limit, which is given with its name.
    pub fn at_most(
        &mut self,
        rule: Rule,
        (field, value): (&'static str, impl Into<u64>),
        (name, limit): (&str, impl Into<u64>),
    ) -> Option<&mut Finding> {
        let value = value.into();
        let limit = limit.into();
        (value > limit).then(|| self.flag(rule, field, value, format!("at most {name}, {limit}")))
    }
}
