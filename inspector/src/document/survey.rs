//! One pass over the whole trace, for findings and totals. What it has so far can be shown.

use std::collections::BTreeMap;
use std::ops::DerefMut;
use std::sync::Arc;

use cluster::check::{Checker, Finding, Rule, Severity};
use cluster::{Buffers, Command, Ending, Event, History, ObjectKind, Outcome};

use super::Document;
use crate::location::{Action, Spot, Tab};
use crate::task::{Failure, Watch};

/// Of each severity, so that a warning on every record cannot crowd out a late error.
const KEPT_FINDINGS: u64 = 200_000;

pub struct Found {
    /// Absent for the host's parameters.
    pub position: Option<usize>,
    pub finding: Finding,
}

impl Found {
    fn action(&self, item: usize) -> Action {
        let tab = if self.position.is_some() { Tab::Record } else { Tab::Parameters };
        Action::Show(Spot { item, position: self.position.unwrap_or(0) }, tab)
    }
}

pub fn gravest<'a>(found: impl IntoIterator<Item = &'a Found>) -> Option<Severity> {
    found.into_iter().map(|it| it.finding.severity).min()
}

/// The findings of one rule and severity.
pub struct Group {
    pub first: Finding,
    pub link: Option<Action>,
    pub count: u64,
}

#[derive(Clone, Copy, Default)]
pub struct FrameTotals {
    pub clusters: u64,
    pub triangles: u64,
    pub input_bytes: u64,
    pub gravest: Option<Severity>,
}

/// An amount of memory, now and at its highest.
#[derive(Clone, Copy, Default)]
pub struct Gauge {
    now: u64,
    pub peak: u64,
}

impl Gauge {
    fn change(&mut self, added: u64, removed: u64) {
        self.now = self.now.saturating_add(added).saturating_sub(removed);
        self.peak = self.peak.max(self.now);
    }
}

#[derive(Default)]
pub struct Survey {
    /// As far as [`Document::frames`] has been read.
    pub frames: Vec<FrameTotals>,
    pub groups: BTreeMap<(Severity, Rule), Group>,
    /// By item, each in the order of its records.
    pub findings: BTreeMap<usize, (Severity, Arc<[Found]>)>,
    /// By kind, of the objects whose size the program asked for.
    pub objects: [Gauge; ObjectKind::ALL.len()],
    pub buffers: Gauge,
    counts: [u64; 3],
    damage: Option<String>,
}

impl Survey {
    /// `shared` gives the survey to add to.
    pub fn take<S: DerefMut<Target = Self>>(
        document: &Document,
        watch: &Watch,
        shared: impl Fn() -> S,
    ) -> Result<(), Failure> {
        let (mut trace, mut checker) = (document.reader(), Checker::default());
        let (mut history, mut buffers) = (History::default(), Buffers::default());
        for item in 0..document.outline.items.len() {
            watch.reached(item as f64 / document.outline.items.len() as f64)?;
            let event = trace.next_whole_event().map_err(|error| document.unreadable(error))?;
            let Some(event) = event else { break };
            let (findings, changes) =
                (checker.observe(&event), follow_objects(&mut history, &event));
            let removed = buffers.observe(&event).as_ref().map_or(0, backed_size);
            let mut survey = shared();
            let added = if let Event::Buffer(buffer) = &event { backed_size(buffer) } else { 0 };
            survey.buffers.change(added, removed);
            survey
                .objects
                .iter_mut()
                .zip(changes)
                .for_each(|(it, [added, removed])| it.change(added, removed));
            survey.damage = trace.condition().warning();
            let command = if let Event::Command(command) = &event { Some(command) } else { None };
            let gravest = survey.add_findings(command.map(|it| (item, it)), findings);
            let Some(frame) = document.frame_of(item) else { continue };
            survey.frames.resize(frame + 1, FrameTotals::default());
            let totals = &mut survey.frames[frame];
            totals.gravest = totals.gravest.into_iter().chain(gravest).min();
            let Some(command) = command.filter(|it| !it.header.carried) else { continue };
            let input = &command.header.parameters.input;
            totals.input_bytes += command.batch.byte_count();
            if input.placed_kind() == Some(ObjectKind::Cluster) && !input.operation.duplicates() {
                totals.clusters += command.len() as u64;
                totals.triangles += checker.latest_triangles();
            }
        }
        shared().add_findings(None, checker.finish());
        Ok(())
    }

    /// Gives the gravest severity among them.
    fn add_findings(
        &mut self,
        command: Option<(usize, &Command)>,
        findings: Vec<Finding>,
    ) -> Option<Severity> {
        let (gravest, mut kept) = (findings.iter().map(|it| it.severity).min()?, Vec::new());
        for finding in findings {
            let position = command.and_then(|it| it.1.position_of(finding.place?.record?));
            let (key, found) = ((finding.severity, finding.rule), Found { position, finding });
            let group = self.groups.entry(key).or_insert_with(|| Group {
                first: found.finding.clone(),
                link: command.map(|it| found.action(it.0)),
                count: 0,
            });
            group.count += 1;
            self.counts[key.0 as usize] += 1;
            if self.counts[key.0 as usize] <= KEPT_FINDINGS || group.count == 1 {
                kept.push(found);
            }
        }
        kept.sort_by_key(|found| (found.position, found.finding.severity));
        if let Some((item, _)) = command.filter(|_| !kept.is_empty()) {
            self.findings.insert(item, (gravest, kept.into()));
        }
        Some(gravest)
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.counts[severity as usize]
    }

    pub fn has_findings(&self) -> bool {
        !self.findings.is_empty()
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let too_many = self.counts.iter().any(|&count| count > KEPT_FINDINGS).then(|| {
            format!("only the first {KEPT_FINDINGS} findings of a severity are marked; `clastrace check --json` has all")
        });
        self.damage.clone().into_iter().chain(too_many)
    }

    pub fn findings_at(&self, item: usize, position: Option<usize>) -> &[Found] {
        let Some((_, all)) = self.findings.get(&item) else { return &[] };
        let rest = &all[all.partition_point(|found| found.position < position)..];
        &rest[..rest.partition_point(|found| found.position == position)]
    }

    /// After the last comes the first.
    pub fn finding_after(&self, spot: Spot, from_start: bool) -> Option<Action> {
        let is_later =
            |item: usize, found: &Found| item > spot.item || found.position > Some(spot.position);
        let mut later = self.findings.range(spot.item..).filter(|_| !from_start);
        let later = later.find_map(|(&item, (_, all))| {
            Some(all.iter().find(|it| is_later(item, it))?.action(item))
        });
        later.or_else(|| {
            self.findings.first_key_value().map(|(&item, (_, all))| all[0].action(item))
        })
    }
}

fn backed_size(buffer: &cluster::Buffer) -> u64 {
    buffer.backed.iter().map(|range| range.size).fold(0, u64::saturating_add)
}

/// Gives, for each kind of object, the bytes that an event adds and removes.
fn follow_objects(history: &mut History<u64>, event: &Event) -> [[u64; 2]; ObjectKind::ALL.len()] {
    let (mut added, mut changes) = (0, [[0; 2]; ObjectKind::ALL.len()]);
    let ended = |it: Ending<u64>| changes[it.object.kind as usize][1] += it.object.payload;
    match event {
        Event::Command(command) if command.header.outcome == Outcome::Finished => {
            let size = |history: &History<u64>, position: usize| {
                let inherited = || Some(history.source(command, position)?.ok()?.payload);
                let duplicates = command.header.parameters.input.operation.duplicates();
                let size = command.sizes.get(position).map(|&size| size.into());
                let size = size.or_else(|| inherited().filter(|_| duplicates));
                let size = size.filter(|_| !command.addresses[position].is_null()).unwrap_or(0);
                added += size;
                size
            };
            history.apply_with(command, size, ended);
            if let Some(kind) = command.header.parameters.input.placed_kind() {
                changes[kind as usize][0] = added;
            }
        }
        _ => history.observe_with(event, ended),
    }
    changes
}
