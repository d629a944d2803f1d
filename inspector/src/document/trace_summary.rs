//! One pass over the whole trace, for findings and totals. What it has so far can be shown.

use std::collections::BTreeMap;
use std::ops::DerefMut;

use cluster::check::{Checker, Finding, Rule, Severity};
use cluster::stats::with_structure_sizes;
use cluster::{Command, Event, ObjectKind};

use super::findings::{CommandFindings, FindingGroup, RecordFinding};
use super::open_trace::Document;
use super::peak_memory::{MemoryFollower, PeakMemory};
use crate::navigation::{Action, RecordRef};
use crate::task::{Failure, TaskMonitor};

/// Of each severity, so that a warning on every record cannot crowd out a late error.
const KEPT_FINDINGS: u64 = 200_000;

#[derive(Clone, Copy, Default)]
pub struct FrameTotals {
    pub clusters: u64,
    pub triangles: u64,
    pub input_bytes: u64,
    pub worst: Option<Severity>,
}

#[derive(Default)]
pub struct TraceSummary {
    /// As far as [`Document::frames`] has been read.
    pub frames: Vec<FrameTotals>,
    pub groups: BTreeMap<(Severity, Rule), FindingGroup>,
    /// By item.
    pub findings: BTreeMap<usize, CommandFindings>,
    pub memory: PeakMemory,
    counts: [u64; 3],
    damage: Option<String>,
}

impl TraceSummary {
    /// `shared` locks the summary to add to.
    pub fn compute<S: DerefMut<Target = Self>>(
        document: &Document,
        monitor: &TaskMonitor,
        shared: impl Fn() -> S,
    ) -> Result<(), Failure> {
        let mut trace = document.reader();
        let mut checker = Checker::default();
        let mut memory = MemoryFollower::default();
        for item in 0..document.outline.items.len() {
            monitor.report_progress(item as f64 / document.outline.items.len() as f64)?;
            let event = trace.next_whole_event().map_err(|error| document.unreadable(error))?;
            let Some(event) = event else { break };
            let findings = checker.observe_in_context(&event, trace.context());
            let event = with_structure_sizes(event, trace.context());
            memory.observe(&event);
            let mut trace_summary = shared();
            trace_summary.memory = memory.peaks;
            trace_summary.damage = trace.condition().warning();
            let command = if let Event::Command(command) = &event { Some(command) } else { None };
            let worst = trace_summary.add_findings(command.map(|it| (item, it)), findings);
            let Some(frame) = document.frame_of(item) else { continue };
            trace_summary.frames.resize(frame + 1, FrameTotals::default());
            let totals = &mut trace_summary.frames[frame];
            totals.worst = totals.worst.into_iter().chain(worst).min();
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

    /// Returns the worst severity among them.
    fn add_findings(
        &mut self,
        command: Option<(usize, &Command)>,
        findings: Vec<Finding>,
    ) -> Option<Severity> {
        let worst = findings.iter().map(|it| it.severity).min()?;
        let mut kept = Vec::new();
        for finding in findings {
            let position = command.and_then(|it| it.1.position_of(finding.place?.record?));
            let key = (finding.severity, finding.rule);
            let count = &mut self.counts[finding.severity as usize];
            let found = RecordFinding { position, finding };
            let group = self.groups.entry(key).or_insert_with(|| FindingGroup {
                first: found.finding.clone(),
                link: command.map(|it| found.action(it.0)),
                count: 0,
            });
            group.count += 1;
            *count += 1;
            if *count <= KEPT_FINDINGS || group.count == 1 {
                kept.push(found);
            }
        }
        kept.sort_by_key(|found| (found.position, found.finding.severity));
        if let Some((item, _)) = command.filter(|_| !kept.is_empty()) {
            self.findings.insert(item, CommandFindings { worst, all: kept.into() });
        }
        Some(worst)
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

    pub fn findings_at(&self, item: usize, position: Option<usize>) -> &[RecordFinding] {
        let Some(CommandFindings { all, .. }) = self.findings.get(&item) else { return &[] };
        let rest = &all[all.partition_point(|found| found.position < position)..];
        &rest[..rest.partition_point(|found| found.position == position)]
    }

    /// After the last comes the first.
    pub fn finding_after(&self, record_ref: RecordRef, from_start: bool) -> Option<Action> {
        let is_later = |item: usize, found: &RecordFinding| {
            item > record_ref.item || found.position > Some(record_ref.position)
        };
        let mut later = self.findings.range(record_ref.item..).filter(|_| !from_start);
        let later = later.find_map(|(&item, CommandFindings { all, .. })| {
            Some(all.iter().find(|it| is_later(item, it))?.action(item))
        });
        later.or_else(|| {
            self.findings
                .first_key_value()
                .map(|(&item, CommandFindings { all, .. })| all[0].action(item))
        })
    }
}
