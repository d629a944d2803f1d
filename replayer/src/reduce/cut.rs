//! A trace without some of its frames, commands, records, references or triangles.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use cluster::scene::structs::BuildInfo;
use cluster::{Command, Event, Frame, History, ObjectKind, Operation, Template};
use traces::{Choice, Keep};

use crate::operations::Work;

/// What one round of a reduction leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Frame,
    Command,
    Record,
    /// To a CLAS from a BLAS, or to a BLAS from a TLAS.
    Reference,
    Triangle,
}

impl Unit {
    /// Coarsest first.
    pub const ALL: [Self; 5] =
        [Self::Frame, Self::Command, Self::Record, Self::Reference, Self::Triangle];

    pub fn noun(self) -> &'static str {
        ["frame", "command", "record", "reference", "triangle"][self as usize]
    }
}

/// Counts the units of a trace as they go by, and leaves out those whose numbers are in `dropped`.
pub struct Cut<'a> {
    unit: Unit,
    /// Ascending.
    dropped: &'a [Range<usize>],
    pub count: usize,
    /// The latest frame, and whether it is kept.
    frame: Option<(Frame, bool)>,
    spares_used: u64,
    /// The templates as they are after the cut, each with what it was.
    templates: History<Option<Arc<Template>>>,
    /// Which instances are kept of the TLAS that allow updates, by how many those have.
    kept_instances: HashMap<usize, Vec<bool>>,
}

impl<'a> Cut<'a> {
    pub fn new(unit: Unit, dropped: &'a [Range<usize>]) -> Self {
        Self {
            unit,
            dropped,
            count: 0,
            frame: None,
            spares_used: 0,
            templates: History::default(),
            kept_instances: HashMap::new(),
        }
    }

    /// An update has to have as many instances as its source, so both lose the same ones.
    fn cut_references(&mut self, command: &mut Command) {
        const ALLOW_UPDATE: u32 = 1;
        let mut next = || keeps(&mut self.count, self.dropped);
        let is_top_level = command.header.parameters.input.operation == Operation::BuildTopLevel;
        let record = (is_top_level && command.len() == 1).then(|| command.record(0));
        let Some(record) = record.filter(|it| it.info::<BuildInfo>().flags & ALLOW_UPDATE != 0)
        else {
            return command.retain_references(next);
        };
        let kept = self.kept_instances.entry(record.instances().count()).or_default();
        let mut instance = 0;
        command.retain_references(|| {
            if instance == kept.len() {
                kept.push(next());
            }
            instance += 1;
            kept[instance - 1]
        });
    }

    fn cut_triangles(&mut self, command: &mut Command) {
        let device = command.header.device;
        let input = command.header.parameters.input;
        let builds_templates = match Work::of(input.operation) {
            Work::Cluster(operation) => operation.builds_templates(),
            Work::Scene(_) => false,
        };
        let decode = |position| Template::decode(&command.record(position)).ok().map(Arc::new);
        let before: Vec<_> =
            if builds_templates { (0..command.len()).map(decode).collect() } else { Vec::new() };
        command.retain_triangles(&mut self.spares_used, || keeps(&mut self.count, self.dropped));
        command.follow_templates(|address| {
            let object = self.templates.resolve(device, address, ObjectKind::Template).ok()?;
            Some([object.payload.as_deref()?, object.template.as_deref()?])
        });
        self.templates.apply(command, |history, position| {
            match history.source(command, position) {
                Some(Ok(source)) if input.operation.duplicates() => source.payload.clone(),
                _ => before.get(position).cloned().flatten(),
            }
        });
    }
}

/// Whether the next unit is kept.
fn keeps(count: &mut usize, dropped: &[Range<usize>]) -> bool {
    let after = dropped.partition_point(|range| range.end <= *count);
    *count += 1;
    dropped.get(after).is_none_or(|range| range.start >= *count)
}

impl Choice for Cut<'_> {
    fn command(&mut self, command: &mut Command) -> Keep {
        let frame = command.header.frame;
        let mut next = || keeps(&mut self.count, self.dropped);
        let is_kept = match self.unit {
            Unit::Reference => {
                self.cut_references(command);
                true
            }
            Unit::Triangle => {
                self.cut_triangles(command);
                true
            }
            _ if command.header.carried => false,
            Unit::Frame => {
                self.frame =
                    self.frame.filter(|latest| latest.0 == frame).or_else(|| Some((frame, next())));
                self.frame.is_some_and(|latest| latest.1)
            }
            Unit::Command => next(),
            Unit::Record if command.is_empty() => true,
            Unit::Record => return Keep::Records((0..command.len()).filter(|_| next()).collect()),
        };
        if is_kept { Keep::All } else { Keep::Nothing }
    }

    fn observe(&mut self, event: &Event) {
        self.templates.observe(event);
    }

    fn fresh_copy(&self) -> Option<Box<dyn Choice + '_>> {
        Some(Box::new(Cut::new(self.unit, self.dropped)))
    }
}
