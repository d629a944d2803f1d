//! Holds a trace against the rules of the extension, and against mistakes that no rule names.
//!
//! What a gap may have changed is never a finding, and one mistake is reported once: an object from a
//! bad record is not held against the records that use it.

mod bottom_levels;
mod destinations;
mod finding;
mod host;
mod instantiations;
mod lives;
mod memory;
mod nv;
mod queries;
mod rays;
mod rules;
mod scene;
mod triangles;

use std::collections::BTreeMap;
use std::fmt::Display;

pub use finding::{Finding, Place, Severity};
pub use rules::{Rule, UNCHECKED, table};

use self::lives::{Lives, Origin};
use self::memory::Memory;
use self::queries::Queries;
use self::rays::Rays;
use crate::{
    AddressRange, Arrays, Command, CommandIndex, Device, DeviceId, Event, Input, Operation,
};

/// What is known of one device as the trace goes on.
#[derive(Default)]
struct Known {
    device: Device,
    memory: Memory,
    queries: Queries,
    lives: Lives,
}

#[derive(Default)]
pub struct Checker {
    devices: BTreeMap<DeviceId, (Known, Rays)>,
    next_command: CommandIndex,
    /// Some commands of the session are missing, or some of their records.
    is_partial: bool,
    latest_triangles: u64,
}

impl Checker {
    /// The triangles in all records of the latest command.
    pub fn latest_triangles(&self) -> u64 {
        self.latest_triangles
    }

    /// Takes the next event, and gives what is wrong with it.
    pub fn observe(&mut self, event: &Event) -> Vec<Finding> {
        if let Event::Device(device) = event {
            self.devices.entry(device.id).or_default().0.device = device.clone();
        }
        match event {
            Event::Command(Command { header, kept, .. }) => {
                self.is_partial |= header.index != self.next_command || !kept.is_empty();
                self.next_command = CommandIndex(header.index.0.wrapping_add(1));
            }
            Event::Gap(_) => self.is_partial = true,
            _ => {}
        }
        let Some((known, rays)) = self.devices.get_mut(&event.device()) else { return Vec::new() };
        known.memory.observe(event, self.next_command);
        known.lives.observe(event, self.next_command);
        match event {
            Event::SizeQuery(query) => known.queries.add(query, &known.device),
            Event::Pipeline(pipeline) => rays.add_pipeline(pipeline, &known.device),
            Event::Command(command) => {
                let mut review = Review::new(command, known, self.is_partial);
                let origins;
                (origins, self.latest_triangles) = review.run(rays);
                let findings = review.findings;
                known.lives.apply(command, origins, &known.memory);
                findings
            }
            _ => Vec::new(),
        }
    }

    /// What can only be said of the whole trace.
    pub fn finish(self) -> Vec<Finding> {
        let whole = self.devices.values().filter(|_| !self.is_partial);
        whole.flat_map(|(known, rays)| rays.advice(&known.device)).collect()
    }
}

/// The checking of one command.
struct Review<'a> {
    command: &'a Command,
    input: &'a Input,
    known: &'a Known,
    is_partial: bool,
    /// The record that findings are about.
    position: Option<usize>,
    /// What the command writes.
    written: destinations::Written,
    /// For each array, the memory that held it last. Neighbouring records mostly share their buffers.
    homes: Arrays<AddressRange>,
    findings: Vec<Finding>,
}

impl<'a> Review<'a> {
    fn new(command: &'a Command, known: &'a Known, is_partial: bool) -> Self {
        Self {
            command,
            input: &command.header.parameters.input,
            known,
            is_partial,
            position: None,
            written: Default::default(),
            homes: Arrays::default(),
            findings: Vec::new(),
        }
    }

    /// Gives what has to be remembered of each record's object, and the number of triangles.
    fn run(&mut self, rays: &mut Rays) -> (Vec<Origin>, u64) {
        let operation = self.input.operation;
        if operation.is_of_clusters() && self.knows_buffers() {
            self.host_parameters();
            self.destinations();
        }
        let (command, mut totals) = (self.command, triangles::Totals::default());
        let origin = |position: usize| {
            self.position = Some(position);
            let record = command.record(position);
            match operation {
                Operation::BuildCluster | Operation::BuildTemplate => {
                    self.triangles(&record, &mut totals)
                }
                Operation::Instantiate => self.instantiation(&record, &mut totals),
                Operation::BuildBottomLevel => self.bottom_level(&record),
                Operation::Move | Operation::GetTemplateIndices => self.source(&record),
                _ => self.scene_record(&record, rays),
            }
        };
        let origins = (0..command.len()).map(origin).collect();
        self.position = None;
        self.triangle_totals(&totals);
        self.reference_total();
        (origins, totals.triangles)
    }

    /// The buffers and size queries of a carried command's own time are not in the trace.
    fn knows_buffers(&self) -> bool {
        !self.command.header.carried && !self.known.memory.is_unsure
    }

    fn flag(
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
    fn at_most(
        &mut self,
        rule: Rule,
        (field, value): (&'static str, impl Into<u64>),
        (name, limit): (&str, impl Into<u64>),
    ) -> Option<&mut Finding> {
        let (value, limit) = (value.into(), limit.into());
        (value > limit).then(|| self.flag(rule, field, value, format!("at most {name}, {limit}")))
    }
}
