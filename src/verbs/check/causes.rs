//! The findings that `check` leads with after a lost device or a hang.

use std::collections::HashSet;
use std::io::{self, Write};

use cluster::check::{Checker, Diagnosis, Finding, Rule};
use cluster::{CommandIndex, RecordIndex};
use traces::Trace;

use super::groups::Groups;

/// Tells a finding from the others of its trace.
type Key =
    (Rule, Option<(CommandIndex, Option<RecordIndex>)>, &'static str, Option<String>, String);

fn key(finding: &Finding) -> Key {
    let place = finding.place.map(|place| (place.command, place.record));
    (finding.rule, place, finding.field, finding.subject.clone(), finding.found.clone())
}

#[derive(Default)]
pub struct Causes {
    diagnosis: Option<Diagnosis>,
    keys: HashSet<Key>,
}

impl Causes {
    /// Takes a pass of its own over a trace whose program failed, as the failure comes last.
    pub fn of(trace: &mut Trace) -> Result<Self, traces::Error> {
        let summary = trace.summary();
        if summary.lost.is_empty() && summary.in_flight.is_empty() {
            return Ok(Self::default());
        }
        let mut checker = Checker::default();
        while let Some(event) = trace.next_whole_event()? {
            checker.observe_in_context(&event, trace.context());
        }
        trace.rewind();
        let diagnosis = checker.diagnosis().cloned();
        let keys = diagnosis.iter().flat_map(|it| &it.causes).map(key).collect();
        Ok(Self { diagnosis, keys })
    }

    pub fn has_failed(&self) -> bool {
        self.diagnosis.is_some()
    }

    /// The likeliest first.
    pub fn findings(&self) -> &[Finding] {
        self.diagnosis.as_ref().map_or(&[], |diagnosis| &diagnosis.causes)
    }

    pub fn has(&self, finding: &Finding) -> bool {
        !self.keys.is_empty() && self.keys.contains(&key(finding))
    }

    /// `shown` has those of the findings that are not muted or left out.
    pub fn print(&self, shown: &Groups, out: &mut impl Write) -> io::Result<()> {
        let Some(diagnosis) = &self.diagnosis else { return Ok(()) };
        let places: Vec<_> = diagnosis.in_flight.iter().map(ToString::to_string).collect();
        let places = places.join(" and ");
        match (diagnosis.is_lost, places.is_empty()) {
            (true, true) => {
                writeln!(out, "The device was lost while no captured command was running.")?
            }
            (true, false) => writeln!(out, "The device was lost during {places}.")?,
            (false, _) => writeln!(out, "The GPU hung, or the program ended, during {places}.")?,
        }
        for address in &diagnosis.addresses {
            writeln!(out, "The driver's address {address}.")?;
        }
        if diagnosis.causes.is_empty() {
            writeln!(
                out,
                "No finding is about what was running or what it used. See what was not judged, at the end."
            )?;
        } else if !shown.is_empty() {
            writeln!(out, "The likeliest cause comes first:")?;
        }
        writeln!(out)?;
        shown.print(out)
    }
}
