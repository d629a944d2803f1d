//! The steps that took away the memory behind a pointer.

use std::collections::VecDeque;

use cluster::layout::Kind;
use cluster::{
    Address, AddressField, AddressRange, Buffers, Command, DeviceId, Event, History, Problem,
    Source,
};

use super::step::Step;

/// How many of the latest losses can explain a pointer. The checker remembers fewer.
const REMEMBERED_LOSSES: usize = 4096;

/// A release of memory, or the destruction of a buffer.
struct Loss {
    device: DeviceId,
    range: AddressRange,
    is_of_buffer: bool,
    step: Step,
}

#[derive(Default)]
pub struct LostMemory {
    buffers: Buffers,
    /// Latest first.
    losses: VecDeque<Loss>,
}

impl LostMemory {
    pub fn observe(&mut self, event: &Event, step: Step) {
        let (range, is_of_buffer) = match (event, self.buffers.observe(event)) {
            (Event::BufferDestroyed { .. }, Some(buffer)) => (buffer.range, true),
            (Event::Released { range, .. }, _) => (*range, false),
            _ => return,
        };
        self.losses.truncate(REMEMBERED_LOSSES - 1);
        self.losses.push_front(Loss { device: event.device(), range, is_of_buffer, step });
    }

    /// The losses that explain the pointers to nowhere in a command's parameters, and in its records at `positions`.
    pub fn causes<T>(
        &self,
        command: &Command,
        positions: &[usize],
        history: &History<T>,
    ) -> Vec<Step> {
        if self.losses.is_empty() || positions.is_empty() {
            return Vec::new();
        }
        let mut pointers = pointers_of_command(command);
        for &position in positions {
            add_pointers_of_record(command, position, history, &mut pointers);
        }
        let device = command.header.device;
        let mut causes = Vec::new();
        for pointer in pointers.into_iter().filter(|it| !it.is_null()) {
            if self.buffers.around(device, pointer).any(|it| it.room_from(pointer).is_some()) {
                continue;
            }
            let is_there = |it: &&Loss| it.device == device && it.range.contains(pointer.range(1));
            let mut losses = self.losses.iter().filter(is_there);
            let latest = losses.clone().next();
            let of_buffer = losses.find(|loss| loss.is_of_buffer);
            causes.extend([latest, of_buffer].into_iter().flatten().map(|loss| loss.step));
        }
        causes
    }
}

fn unreadable_address(problem: Problem) -> Option<Address> {
    match problem {
        Problem::Unreadable { address, .. } => Some(address),
        Problem::Within { problem, .. } => unreadable_address(*problem),
        _ => None,
    }
}

fn pointers_of_command(command: &Command) -> Vec<Address> {
    let given = AddressField::ALL.map(|field| command.header.resolved.get(field));
    let unreadable = command.problems().into_iter().filter_map(unreadable_address);
    given.into_iter().flatten().chain(unreadable).collect()
}

/// Adds what the record writes to, and what it would read and could not be captured.
fn add_pointers_of_record<T>(
    command: &Command,
    position: usize,
    history: &History<T>,
    pointers: &mut Vec<Address>,
) {
    let record = command.record(position);
    pointers.extend(command.addresses.get(position));
    pointers.extend(record.micromap_array());

    let source = history.source(command, position).and_then(Result::ok);
    let template = source.and_then(|object| object.template.as_deref());
    for source in Source::ALL {
        let Ok(Some(array)) = record.array(source, template) else { continue };
        let read = array.count_in(record.arrays[source]);
        if read < array.count() {
            let element = array.element(read);
            pointers.extend([array.base, element.start, element.start.offset(element.size - 1)]);
        }
    }

    if !record.input.operation.is_of_clusters() {
        let fields = record.input.operation.record_layout().fields();
        let addresses = fields.filter(|field| field.kind == Kind::Address);
        pointers.extend(addresses.map(|field| Address(field.get(record.bytes))));
        let problems = [record.check_instances().err(), history.decode(command, position).err()];
        pointers.extend(problems.into_iter().flatten().filter_map(unreadable_address));
    }
}
