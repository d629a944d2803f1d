//! The program's submits, with the waits, barriers and events around the commands that are in them.

use std::collections::BTreeMap;
use std::rc::Rc;

use ash::vk;
use cluster::DeviceId;
use cluster::context::{Barrier, Scope, Stages};
use gpu::{Dependency, Device, Event, Recorder};

use super::kept_memory::KeptMemory;
use crate::ordering::{Action, EventNumber, SubmitNumber};

enum Item {
    FullBarrier,
    /// A pipeline barrier, unless there are events to wait for.
    Dependency(Dependency, Vec<Rc<Event>>),
    SetEvent(Rc<Event>, vk::PipelineStageFlags),
    /// By its position among the commands that wait.
    Command(usize),
}

#[derive(Default)]
struct Submit {
    number: SubmitNumber,
    call: gpu::Submit,
    items: Vec<Item>,
}

/// What the program's actions are applied to.
pub struct Target<'a> {
    pub device: &'a Device,
    pub queue_count: usize,
    pub kept: &'a KeptMemory,
    pub captured: DeviceId,
}

impl Target<'_> {
    /// Without ray tracing pipelines their stage may not be named.
    fn stages(&self, stages: Stages) -> vk::PipelineStageFlags {
        if stages.intersects(Stages::RAY_TRACING_SHADER) && !self.device.extras.ray_pipelines {
            return vk::PipelineStageFlags::ALL_COMMANDS;
        }
        vk::PipelineStageFlags::from_raw(stages.0 as u32)
    }
}

/// There is always one, which may be empty.
pub struct Submits {
    all: Vec<Submit>,
    current: usize,
    events: BTreeMap<EventNumber, Rc<Event>>,
    has_commands: bool,
    /// A command here has to come before all later ones, on whatever queue.
    has_full_barrier: bool,
    /// A structure that these write is not in the program's buffers, so its buffer barriers would miss it.
    pub write_other_memory: bool,
}

impl Default for Submits {
    fn default() -> Self {
        Self {
            all: vec![Submit::default()],
            current: 0,
            events: BTreeMap::new(),
            has_commands: false,
            has_full_barrier: false,
            write_other_memory: false,
        }
    }
}

impl Submits {
    /// Forgets all that has run. What follows stays on its queue.
    pub fn clear(&mut self) {
        let finished = std::mem::take(self);
        let current = &finished.all[finished.current];
        self.all[0].number = current.number;
        self.all[0].call.queue = current.call.queue;
    }

    fn find(&self, number: SubmitNumber) -> Option<usize> {
        self.all.iter().rposition(|submit| submit.number == number)
    }

    pub fn use_one_queue(&self) -> bool {
        self.all.iter().all(|it| it.call.queue == self.all[0].call.queue)
    }

    /// Whether a barrier that is added now comes after all commands.
    pub fn is_at_end(&self) -> bool {
        self.use_one_queue() && self.current + 1 == self.all.len()
    }

    /// Whether the action would let a command get past a full barrier, unless the host waits first.
    pub fn would_overtake(&self, action: &Action, queue_count: usize) -> bool {
        let &Action::Submit { number, queue } = action else { return false };
        let is_earlier = self.find(number).is_some_and(|at| at + 1 < self.all.len());
        self.has_full_barrier && (is_earlier || queue.0 % queue_count != self.all[0].call.queue)
    }

    /// With no command before it, a barrier or an event has nothing to wait for.
    fn push(&mut self, item: Item) {
        if self.has_commands {
            self.all[self.current].items.push(item);
        }
    }

    /// It has to be [at the end](Self::is_at_end).
    pub fn add_full_barrier(&mut self) {
        self.has_full_barrier = self.has_commands;
        self.push(Item::FullBarrier);
    }

    pub fn add_command(&mut self, position: usize) {
        self.has_commands = true;
        self.push(Item::Command(position));
    }

    /// The caller has to see to [`Action::Wait`] and [`Action::Unknown`].
    pub fn add_action(&mut self, action: &Action, target: &Target<'_>) -> gpu::Result<()> {
        match *action {
            Action::Wait | Action::Unknown => {}
            Action::Submit { number, queue } => self.go_to(number, queue.0 % target.queue_count),
            _ if !self.has_commands => {}
            Action::HostWait(after) => {
                let awaited = self.find(after);
                self.all[self.current].call.host_waits.extend(awaited);
            }
            Action::SemaphoreWait { after, stages } => {
                let wait = self.find(after).map(|awaited| (awaited, target.stages(stages)));
                self.all[self.current].call.waits.extend(wait);
            }
            Action::Barriers(ref barriers) => {
                self.push(Item::Dependency(self.dependency(barriers, target), Vec::new()));
            }
            Action::SetEvent { event, stages } => {
                let new = Rc::new(Event::new(&target.device.gpu)?);
                self.events.insert(event, Rc::clone(&new));
                self.push(Item::SetEvent(new, target.stages(stages)));
            }
            Action::WaitEvents { ref events, ref barriers } => {
                self.wait_for(events, barriers, target)
            }
        }
        Ok(())
    }

    fn go_to(&mut self, number: SubmitNumber, queue: usize) {
        if !self.has_commands {
            self.all.clear();
        }
        self.current = self.find(number).unwrap_or(self.all.len());
        if self.current == self.all.len() {
            let mut submit = Submit { number, ..Submit::default() };
            submit.call.queue = queue;
            self.all.push(submit);
        }
    }

    fn wait_for(&mut self, events: &[EventNumber], barriers: &[Barrier], target: &Target<'_>) {
        let mut pending: Vec<_> =
            events.iter().filter_map(|it| self.events.get(it).cloned()).collect();
        if pending.is_empty() {
            return;
        }
        // The call has to name just the stages that its events were set with. Otherwise it becomes a barrier.
        let earlier = barriers[0].source.stages;
        if pending.len() < events.len() || u64::from(target.stages(earlier).as_raw()) != earlier.0 {
            pending.clear();
        }
        self.push(Item::Dependency(self.dependency(barriers, target), pending));
    }

    /// A barrier for memory that only the program had orders just execution.
    fn dependency(&self, barriers: &[Barrier], target: &Target<'_>) -> Dependency {
        let sides = |it: &Barrier| [it.source, it.destination];
        let [earlier, later] = sides(&barriers[0]).map(|it| target.stages(it.stages));
        let mut dependency = Dependency::new(earlier, later);
        for barrier in barriers {
            let accesses =
                sides(barrier).map(|it: Scope| vk::AccessFlags::from_raw(it.accesses.0 as u32));
            let range = barrier.range.filter(|_| !self.write_other_memory);
            match range.and_then(|range| target.kept.parts_of(target.captured, range)) {
                Some(parts) => parts.iter().for_each(|part| dependency.add(accesses, Some(part))),
                None => dependency.add(accesses, None),
            }
        }
        dependency
    }

    pub fn calls(&self) -> Vec<gpu::Submit> {
        self.all.iter().map(|submit| submit.call.clone()).collect()
    }

    /// Records the submit at a position in [`calls`](Self::calls).
    pub fn record(&self, submit: usize, recorder: &Recorder<'_>, record_command: impl Fn(usize)) {
        for item in &self.all[submit].items {
            match item {
                Item::FullBarrier => recorder.barrier(),
                Item::Dependency(it, events) => it.record(recorder, events.iter().map(|it| &**it)),
                Item::SetEvent(event, stages) => event.set(recorder, *stages),
                Item::Command(position) => record_command(*position),
            }
        }
    }
}
