//! Names one record, or one other event, of a trace.

/// Counts the events of a trace from 0. Commands' own numbers will not do, since carried ones repeat them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventNumber(u64);

impl EventNumber {
    /// Gives this number, and goes on to the next.
    pub fn take(&mut self) -> Self {
        let current = *self;
        self.0 += 1;
        current
    }

    pub fn record(self, position: usize) -> Step {
        Step { event: self, position }
    }

    /// For an event that is no command.
    pub fn whole(self) -> Step {
        self.record(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    pub event: EventNumber,
    pub position: usize,
}
