//! What the program has done on the host that the collector has not dealt with yet: its submits, and
//! the changes to its buffers. The program's threads share this, so nothing here takes long.

use std::collections::VecDeque;
use std::sync::Arc;

use ash::vk;
use cluster::{AddressRange, DeviceId, Event, Frame, Input, Parameters};
use gpu::layer::{AddressSpace, Ticket};
use gpu::{Buffer, Gpu};

use crate::passes::{Passes, Slot};
use crate::scene::Plan;

/// A command in a command buffer. One of the scene has a plan.
pub enum Site {
    Captured { parameters: Parameters, slot: Slot, plan: Option<Box<Plan>> },
    Skipped { input: Option<Input>, reason: String },
}

/// One time that a site was submitted.
pub struct Execution {
    pub site: Arc<Site>,
    pub ticket: Ticket,
    pub frame: Frame,
    pub labels: Vec<Arc<str>>,
}

pub struct Submission {
    pub ticket: Ticket,
    pub queue: vk::Queue,
    /// Ours, submitted right after the program's work. Null until then.
    pub fence: vk::Fence,
    /// Those that the GPU has not been seen to begin.
    pub executions: VecDeque<Execution>,
    /// Replaced tables that its passes may still be reading.
    old_tables: Vec<Arc<Buffer>>,
}

pub struct Ledger {
    pub space: AddressSpace,
    pub submissions: VecDeque<Submission>,
    pub spare_fences: Vec<vk::Fence>,
    /// Each with the first epoch that it precedes.
    host_events: VecDeque<(u32, Event)>,
    epoch: u32,
    table: Option<(Arc<[AddressRange]>, Arc<Buffer>)>,
}

impl Ledger {
    pub fn new(device: DeviceId) -> Self {
        let (submissions, spare_fences, host_events) = Default::default();
        Self {
            space: AddressSpace::new(device),
            submissions,
            spare_fences,
            host_events,
            epoch: 0,
            table: None,
        }
    }

    pub fn note(&mut self, event: Event) {
        self.host_events.push_back((self.epoch, event));
    }

    pub fn add(&mut self, ticket: Ticket, queue: vk::Queue, executions: VecDeque<Execution>) {
        let fence = vk::Fence::null();
        self.submissions.push_back(Submission {
            ticket,
            queue,
            fence,
            executions,
            old_tables: Vec::new(),
        });
    }

    /// Shows the passes the live buffers as they are now. Each execution reports the epoch that it
    /// saw, which is how changes to buffers find their place among the commands.
    pub fn publish(&mut self, gpu: &Arc<Gpu>, passes: &Passes) -> gpu::Result<()> {
        let (live, events) = (self.space.live(), self.space.take_events());
        let table = match &self.table {
            Some((shown, _)) if Arc::ptr_eq(shown, &live) && events.is_empty() => return Ok(()),
            Some((shown, table)) if Arc::ptr_eq(shown, &live) => Arc::clone(table),
            _ => {
                let bounds: Vec<_> =
                    live.iter().map(|range| [range.start.0, range.end().0]).collect();
                Arc::new(Buffer::holding(gpu, bytemuck::cast_slice(&bounds))?)
            }
        };
        self.epoch = self.epoch.wrapping_add(1);
        events.into_iter().for_each(|event| self.note(event));
        passes.publish_table(self.epoch, &table, live.len() as u32);
        if let Some((_, old)) = self.table.replace((live, table)) {
            self.submissions
                .iter_mut()
                .for_each(|submission| submission.old_tables.push(Arc::clone(&old)));
        }
        Ok(())
    }

    /// The host events that came before an execution which saw this epoch.
    pub fn events_before(&mut self, epoch: u32) -> Vec<Event> {
        let count =
            self.host_events.partition_point(|(first, _)| epoch.wrapping_sub(*first) as i32 >= 0);
        self.host_events.drain(..count).map(|(_, event)| event).collect()
    }

    /// All host events, for when no execution is outstanding.
    pub fn all_events(&mut self) -> Vec<Event> {
        self.host_events.drain(..).map(|(_, event)| event).chain(self.space.take_events()).collect()
    }

    /// Finds the execution that the GPU began in this slot. A queue runs its work in order, so those
    /// before it on its queue, which come first in the result, ran without being copied.
    pub fn take_begun(&mut self, slot_number: u32) -> Option<(Vec<Execution>, Execution)> {
        let is_it = |execution: &Execution| matches!(&*execution.site, Site::Captured { slot, .. } if u32::from(slot.number) == slot_number);
        let find = |(at, submission): (usize, &Submission)| {
            Some((at, submission.executions.iter().position(is_it)?))
        };
        let (at, position) = self.submissions.iter().enumerate().find_map(find)?;
        let queue = self.submissions[at].queue;
        let earlier =
            self.submissions.range_mut(..at).filter(|submission| submission.queue == queue);
        let mut missed: Vec<_> =
            earlier.flat_map(|submission| submission.executions.drain(..)).collect();
        missed.extend(self.submissions[at].executions.drain(..position));
        Some((missed, self.submissions[at].executions.pop_front()?))
    }

    pub fn executions(&self) -> impl Iterator<Item = &Execution> {
        self.submissions.iter().flat_map(|submission| &submission.executions)
    }
}
