//! The figures of the objects that are alive at the end of a frame.

use std::sync::Arc;

use cluster::stats::{Collector, Stats, with_structure_sizes};
use traces::Trace;

use crate::task::{Failure, TaskMonitor};

/// It goes on from where it last stopped, so only a step back reads the trace from its start.
pub struct StatsReader {
    trace: Trace,
    collector: Collector,
    /// How many items of the outline the collector has seen.
    done: usize,
    /// Those after just these items.
    latest: Option<Arc<Stats>>,
}

impl StatsReader {
    pub fn new(trace: Trace) -> Self {
        Self { trace, collector: Collector::default(), done: 0, latest: None }
    }

    pub fn after(
        &mut self,
        item: usize,
        monitor: &TaskMonitor,
        unreadable: impl Fn(traces::Error) -> Failure,
    ) -> Result<Arc<Stats>, Failure> {
        if self.done > item + 1 {
            *self = Self::new(self.trace.another_reader());
        }
        while self.done <= item {
            monitor.report_progress(self.done as f64 / (item + 1) as f64)?;
            let Some(event) = self.trace.next_whole_event().map_err(&unreadable)? else { break };
            self.collector.observe(with_structure_sizes(event, self.trace.context()));
            self.done += 1;
            self.latest = None;
        }
        Ok(Arc::clone(self.latest.get_or_insert_with(|| Arc::new(self.collector.stats()))))
    }
}
