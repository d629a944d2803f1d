//! Takes the events of a trace in order, and gives the findings of each.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::command_check::{CommandCheck, Totals, Written};
use super::operations::checks_of;
use super::state::{CheckedRecord, KnownState, LearntState};
use super::synchronisation::{Footprint, Hazards};
use super::unjudged::{Tally, Unjudged, Unknowns};
use super::{Diagnosis, Finding, Risk};
use crate::identities::{CommandIndex, DeviceId};
use crate::record::Arrays;
use crate::trace::context::CommandContext;
use crate::trace::{Command, Event, Place};

#[derive(Default)]
struct DeviceChecker {
    known: KnownState,
    learnt: LearntState,
    hazards: Hazards,
}

#[derive(Default)]
pub struct Checker {
    devices: BTreeMap<DeviceId, DeviceChecker>,
    next_command: CommandIndex,
    /// Some commands of the session are missing, or some of their records.
    is_partial: bool,
    latest_triangles: u64,
    unjudged: Tally,
    diagnosis: Option<Diagnosis>,
}

impl Checker {
    /// The triangles in all records of the latest command.
    pub fn latest_triangles(&self) -> u64 {
        self.latest_triangles
    }

    /// Takes the next event, and gives what is wrong with it. The rules that need a command's context
    /// are left out.
    pub fn observe(&mut self, event: &Event) -> Vec<Finding> {
        self.observe_in_context(event, CommandContext::NONE)
    }

    /// As [`observe`](Self::observe), with the context that the trace has for the event.
    pub fn observe_in_context(&mut self, event: &Event, context: &CommandContext) -> Vec<Finding> {
        match event {
            Event::Device(device) => {
                self.devices.entry(device.id).or_default().known.device = device.clone();
            }
            Event::Command(Command { header, kept, .. }) => {
                self.is_partial |= header.index != self.next_command || !kept.is_empty();
                self.next_command = CommandIndex(header.index.0.wrapping_add(1));
            }
            Event::Gap(_) => {
                self.is_partial = true;
                self.unjudged.add(Unjudged::Gap);
            }
            _ => {}
        }
        let Some(DeviceChecker { known, learnt, .. }) = self.devices.get_mut(&event.device())
        else {
            return Vec::new();
        };
        known.memory.observe(event, self.next_command);
        known.lifetimes.observe(event, self.next_command);
        match event {
            Event::SizeQuery(query) => known.queries.add(query, &known.device),
            Event::Pipeline(pipeline) => learnt.ray_tracing.add_pipeline(pipeline, &known.device),
            Event::Command(command) => self.command(command, context),
            Event::DeviceLost { fault, .. } => {
                self.diagnosis.get_or_insert_default().add_loss(fault.as_deref(), known);
                Vec::new()
            }
            _ => Vec::new(),
        }
    }

    fn command(&mut self, command: &Command, context: &CommandContext) -> Vec<Finding> {
        let Some(DeviceChecker { known, learnt, hazards }) =
            self.devices.get_mut(&command.header.device)
        else {
            return Vec::new();
        };
        let shares_call = context.queue.as_ref().is_some_and(|queue| queue.shares_call);
        learnt.call.add_command(command.header.index, shares_call);
        let input = &command.header.parameters.input;
        let mut check = CommandCheck {
            command,
            context,
            input,
            known,
            learnt,
            is_partial: self.is_partial,
            alignment_rule: checks_of(input.operation).alignment_rule,
            position: None,
            written: Written::default(),
            last_backed_ranges: Arrays::default(),
            totals: Totals::default(),
            likeness: None,
            widths: Vec::new(),
            footprint: Footprint::new(context.queue.is_some()),
            flaws_of_named: Vec::new(),
            unknowns: Unknowns::default(),
            findings: Vec::new(),
        };
        let mut records = run(&mut check);
        check.synchronisation(hazards);
        add_own_flaws(&mut records, command, &check.findings);
        if check.is_in_flight() {
            let diagnosis = self.diagnosis.get_or_insert_default();
            diagnosis.in_flight.push(Place::of(command, None));
            diagnosis.add_causes(&check.findings, &check.flaws_of_named);
        }
        self.latest_triangles = check.totals.triangles;
        self.unjudged.add_command(check.unknowns);
        let CommandCheck { findings, written, .. } = check;
        for (range, spoiler) in written.spoiled {
            known.lifetimes.spoil(command, range, spoiler);
        }
        known.lifetimes.apply(command, records, &known.memory);
        findings
    }

    /// Why the program failed, if a device has been lost or a command has not finished.
    pub fn diagnosis(&self) -> Option<&Diagnosis> {
        self.diagnosis.as_ref()
    }

    /// What could not be judged so far, and why: a line for each kind. There is always one.
    pub fn unjudged(&self) -> Vec<String> {
        self.unjudged.lines()
    }

    /// What can only be said of the whole trace.
    pub fn finish(self) -> Vec<Finding> {
        let is_whole = !self.is_partial && self.diagnosis.is_none();
        let devices = self.devices.values().filter(|_| is_whole);
        devices.flat_map(|it| it.learnt.ray_tracing.advice(&it.known.device)).collect()
    }
}

/// Gives what has to be remembered of each record's object.
fn run(check: &mut CommandCheck<'_>) -> Vec<CheckedRecord> {
    let command = check.command;
    let operation = check.input.operation;
    if command.header.carried {
        check.cannot_judge(Unjudged::Carried);
    } else if !check.knows_buffers() {
        check.cannot_judge(Unjudged::Damaged);
    } else if operation.is_of_clusters() {
        check.host_parameters();
        check.destinations();
    }
    let checks = checks_of(operation);
    let mut records = Vec::with_capacity(command.len());
    let mut estimates = Vec::new();
    for position in 0..command.len() {
        check.known.lifetimes.history.look_ahead(command, position);
        check.position = Some(position);
        let first_flaw = check.flaws_of_named.len();
        let facts = (checks.record)(check, &command.record(position));
        let flaw = check.flaws_of_named[first_flaw..].iter().min_by_key(|it| it.rank()).cloned();
        // Those of all records are needed only for a diagnosis.
        if !check.is_in_flight() {
            check.flaws_of_named.clear();
        }
        records.push(CheckedRecord { facts, flaw });
        estimates.extend(check.learn_or_estimate_size(position));
    }
    check.estimated_destinations(&estimates);
    (checks.totals)(check);
    records
}

/// Gives each record the gravest finding on it or on its command, unless it has inherited a graver one.
fn add_own_flaws(records: &mut [CheckedRecord], command: &Command, findings: &[Finding]) {
    let position = |finding: &Finding| command.position_of(finding.place?.record?);
    let is_graver = |finding: &Finding, record: &CheckedRecord| {
        record.flaw.as_ref().is_none_or(|flaw| finding.rank() < flaw.rank())
    };
    let flaws = findings.iter().filter(|it| it.risk() != Risk::Tolerated);
    if let Some(of_command) =
        flaws.clone().filter(|it| position(it).is_none()).min_by_key(|it| it.rank())
    {
        let shared = Rc::new(of_command.clone());
        for record in records.iter_mut().filter(|record| is_graver(of_command, record)) {
            record.flaw = Some(Rc::clone(&shared));
        }
    }
    for finding in flaws {
        if let Some(record) = position(finding).map(|position| &mut records[position])
            && is_graver(finding, record)
        {
            record.flaw = Some(Rc::new(finding.clone()));
        }
    }
}
