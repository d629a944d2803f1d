//! The likeliest causes of a lost device or a hang.

use std::collections::HashSet;
use std::rc::Rc;

use super::state::KnownState;
use super::{Finding, Severity};
use crate::identities::Address;
use crate::text::counted;
use crate::trace::Place;

const MOST_CAUSES: usize = 1000;
/// An address further than this from a buffer's end is not put down to that buffer.
const LONGEST_OVERRUN: u64 = 16 << 20;

/// What a trace says about why its program failed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The driver reported a lost device. Otherwise the trace just ends during a command.
    pub is_lost: bool,
    /// The commands that never finished.
    pub in_flight: Vec<Place>,
    /// The errors and warnings on those commands, and the gravest on each object that they use. The
    /// likeliest cause comes first. There are at most a thousand.
    pub causes: Vec<Finding>,
    /// For each address that the driver reported, a sentence on what lies there.
    pub addresses: Vec<String>,
}

impl Diagnosis {
    /// `flaws` are the findings on objects that were in use.
    pub(super) fn add_causes(&mut self, own: &[Finding], flaws: &[Rc<Finding>]) {
        let mut seen = HashSet::new();
        let flaws = flaws.iter().filter(|flaw| seen.insert(Rc::as_ptr(flaw))).map(|flaw| &**flaw);
        let flaws: Vec<_> = flaws.filter(|flaw| !self.causes.contains(flaw)).collect();
        let new = own.iter().chain(flaws).filter(|it| it.severity != Severity::Advice);
        self.causes.extend(new.cloned());
        self.causes.sort_by_cached_key(Finding::rank);
        self.causes.truncate(MOST_CAUSES);
    }

    pub(super) fn add_loss(&mut self, fault: Option<&str>, known: &KnownState) {
        self.is_lost = true;
        // Then a shader is to blame, which can only have reached objects through a TLAS.
        if self.in_flight.is_empty() {
            let top_levels = known.lifetimes.top_levels.values();
            self.add_causes(&[], &top_levels.filter_map(|it| it.flaw.clone()).collect::<Vec<_>>());
        }
        for address in reported_addresses(fault.unwrap_or_default()) {
            let sentence = format!("{address} is {}", what_lies_at(address, known));
            if !self.addresses.contains(&sentence) {
                self.addresses.push(sentence);
            }
        }
    }
}

/// The addresses of data in a driver's account of a fault.
fn reported_addresses(fault: &str) -> impl Iterator<Item = Address> {
    let of_data = fault.split("; ").filter(|part| !part.starts_with("INSTRUCTION_POINTER"));
    of_data.flat_map(|part| part.split(" at 0x").skip(1)).filter_map(|rest| {
        let digits = rest.split(|it: char| !it.is_ascii_hexdigit()).next()?;
        u64::from_str_radix(digits, 16).ok().map(Address)
    })
}

fn what_lies_at(address: Address, known: &KnownState) -> String {
    let memory = &known.memory;
    let mut parts = Vec::new();
    if let Some(location) = memory.locate(address) {
        let offset = address.bytes_after(location.buffer.range.start);
        let left = counted(location.room.size, "byte");
        parts.push(format!("at offset {offset} of {}, with {left} left", location.buffer));
    } else {
        parts.push("in no live buffer".to_owned());
        parts.extend(memory.explain(address));
        parts.extend(memory.before(address).and_then(|buffer| {
            let past = address.bytes_after(buffer.range.end());
            (past < LONGEST_OVERRUN).then(|| match past {
                0 => format!("{buffer} ends just before it"),
                _ => format!("it is {} past the end of {buffer}", counted(past, "byte")),
            })
        }));
    }
    let object = known.lifetimes.history.containing(known.device.id, address);
    let milestones = object.map(|(_, object)| object.payload.milestones.get());
    parts.extend(milestones.or_else(|| known.lifetimes.ended_at(address)).map(|it| it.describe()));
    parts.join("; ")
}
