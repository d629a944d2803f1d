//! What the checker could not judge, so that silence is not taken for a clean bill.

use std::collections::BTreeMap;

use crate::text::counted;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unjudged {
    Gap,
    Carried,
    Damaged,
    Synchronisation,
    ObjectSizes,
    ClusterScratch,
    OrdinarySizes,
    UpdateSource,
    OtherGeometry,
    TracedTopLevel,
}

/// Each with what was not judged, and why.
const REASONS: [(Unjudged, &str, &str); 10] = [
    (Unjudged::Gap, "all", "the trace has a gap there, and what depends on one is not checked"),
    (
        Unjudged::Carried,
        "the parameters and buffers",
        "only records are carried in from frames that are left out",
    ),
    (Unjudged::Damaged, "the parameters and buffers", "the file is damaged before them"),
    (
        Unjudged::Synchronisation,
        "the synchronisation",
        "the trace does not have the barriers, submits and calls before them",
    ),
    (
        Unjudged::ObjectSizes,
        "the exact room for the objects",
        "the driver wrote no sizes, so they are estimated at best; give a dstSizesArray",
    ),
    (
        Unjudged::ClusterScratch,
        "the exact room for the scratch",
        "no size query had the same input",
    ),
    (
        Unjudged::OrdinarySizes,
        "the room for the scratch and the destination",
        "the trace does not say what these ordinary builds need",
    ),
    (Unjudged::UpdateSource, "the source", "the trace does not have what they update"),
    (
        Unjudged::OtherGeometry,
        "the boxes, micromaps or motion",
        "only the triangles of an ordinary BLAS are captured",
    ),
    (
        Unjudged::TracedTopLevel,
        "the TLAS",
        "several are alive, and a trace does not say which one a shader uses",
    ),
];

const NEVER_JUDGED: &str = "what shaders and transfers read or write, ray queries included, and overruns from one \
                            suballocation into the next: a trace does not show them";

/// What could not be judged of one command.
#[derive(Clone, Copy, Default)]
pub struct Unknowns(u16);

impl Unknowns {
    pub fn insert(&mut self, what: Unjudged) {
        self.0 |= 1 << what as u16;
    }
}

/// For each thing that could not be judged, the number of commands.
#[derive(Default)]
pub struct Tally(BTreeMap<Unjudged, u64>);

impl Tally {
    pub fn add(&mut self, what: Unjudged) {
        *self.0.entry(what).or_default() += 1;
    }

    pub fn add_command(&mut self, unknowns: Unknowns) {
        for (what, ..) in REASONS {
            if unknowns.0 >> what as u16 & 1 == 1 {
                self.add(what);
            }
        }
    }

    pub fn lines(&self) -> Vec<String> {
        let lines = REASONS.iter().filter_map(|(key, what, why)| {
            Some(format!("{what} of {}: {why}", counted(*self.0.get(key)?, "command")))
        });
        lines.chain([NEVER_JUDGED.to_owned()]).collect()
    }
}
