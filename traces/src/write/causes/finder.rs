//! Goes through a whole trace, and collects the causes for the records that are kept.

use std::collections::{BTreeSet, HashMap};

use cluster::{Command, Event};

use super::memory::LostMemory;
use super::objects::ObjectSteps;
use super::step::{EventNumber, Step};

#[derive(Default)]
pub struct CauseFinder {
    next_event: EventNumber,
    objects: ObjectSteps,
    memory: LostMemory,
    /// The causes for each record that has any, in case that record turns out to be needed.
    of_faulty_records: HashMap<Step, Vec<Step>>,
    wanted: Vec<Step>,
}

impl CauseFinder {
    /// Takes the next event, which is no command.
    pub fn observe(&mut self, event: &Event) {
        let step = self.next_event.take().whole();
        self.objects.observe(event, step);
        self.memory.observe(event, step);
    }

    /// Takes the next event, a command of which the records at the positions in `kept` are kept.
    pub fn apply(&mut self, command: &Command, kept: &[usize]) {
        let event = self.next_event.take();
        for position in 0..command.len() {
            let is_faulty = |step: Step| self.of_faulty_records.contains_key(&step);
            let mut causes = self.objects.causes(command, event.record(position), is_faulty);
            if !causes.is_empty() {
                causes.sort_unstable();
                causes.dedup();
                self.of_faulty_records.insert(event.record(position), causes);
            }
        }
        let of_objects =
            kept.iter().filter_map(|&it| self.of_faulty_records.get(&event.record(it)));
        self.wanted.extend(of_objects.flatten());
        self.wanted.extend(self.memory.causes(command, kept, self.objects.history()));
        self.objects.apply(command, event);
    }

    pub fn finish(mut self) -> Causes {
        // A cause that is kept may have a mistake of its own.
        let mut steps = BTreeSet::new();
        while let Some(step) = self.wanted.pop() {
            steps.insert(step);
            self.wanted.extend(self.of_faulty_records.remove(&step).unwrap_or_default());
        }
        Causes { next_event: EventNumber::default(), steps }
    }
}

/// What has to be kept as well, for a second pass through the same trace.
#[derive(Default)]
pub struct Causes {
    next_event: EventNumber,
    steps: BTreeSet<Step>,
}

impl Causes {
    /// The positions of the records to keep, ascending. An event that is no command counts as one record.
    pub fn in_next_event(&mut self) -> Vec<usize> {
        let event = self.next_event.take();
        let steps = self.steps.range(event.record(0)..=event.record(usize::MAX));
        steps.map(|step| step.position).collect()
    }
}
