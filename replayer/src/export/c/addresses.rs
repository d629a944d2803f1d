//! What the C program gives a cluster command for its own addresses and its destinations.

use cluster::{Address, AddressField, AddressRange, Command, Mode, Outcome, Parameters};

use super::layout::ExportedLayout;
use super::syntax::ALLOCATED;
use crate::memory;

pub struct HostAddresses {
    /// Each address is a stand-in, null or wild, and is the one behind the pointer if it is `INDIRECTED`.
    pub parameters: Parameters,
    pub stored_count: u32,
    /// The members of a `ClusterCommand` that repeat the program's mistakes in them.
    pub mistakes: Vec<String>,
}

/// The name of a field in the runtime.
fn constant(field: AddressField) -> &'static str {
    ["IMPLICIT_DATA", "SCRATCH", "ADDRESSES", "SIZES", "INFOS", "COUNT"][field as usize]
}

impl HostAddresses {
    /// For a command of which this many records are exported.
    pub fn new(command: &Command, records: usize, layout: &mut ExportedLayout) -> Self {
        let header = &command.header;
        let (mut parameters, stored_count) = memory::parameters(command, records);
        for field in AddressField::ALL {
            let is_array = parameters.element_size(field) > 0;
            let address = field.in_info(&mut parameters.info);
            *address = match header.resolved.get(field) {
                _ if address.is_null() => Address::NULL,
                Some(resolved) if !is_array && !header.carried => {
                    layout.place(header.device, resolved)
                }
                _ => ALLOCATED,
            };
        }
        let mut addresses = Self { parameters, stored_count, mistakes: Vec::new() };
        let is_sound = header.outcome == Outcome::Finished && command.problems().is_empty();
        if !(is_sound || header.carried || layout.kept.plan().lacks_buffers) {
            addresses.repeat_mistakes(command, layout);
        }
        addresses
    }

    /// Arrays get new memory. One that was wild, or too short, has to be so again.
    fn repeat_mistakes(&mut self, command: &Command, layout: &ExportedLayout) {
        let header = &command.header;
        let captured = &header.parameters;
        let mut elements = command.len() as u64;
        if command.kept.is_empty() && elements < header.count.into() {
            elements = header.count.into();
            self.mistakes.push(format!(".elements = {elements}"));
            self.stored_count = header.stored_count.unwrap_or(header.count);
            self.parameters.input.max_count = captured.input.max_count;
        }
        for field in AddressField::ALL {
            let count = if field == AddressField::Count { 1 } else { elements };
            let size = captured.element_size(field);
            let needed = captured.stride(field).saturating_mul(count.saturating_sub(1));
            let address = match header.resolved.get(field) {
                None => {
                    self.mistakes.push(format!(".has_wild_pointer[{}] = true", constant(field)));
                    captured.address(field)
                }
                Some(array) if array.is_null() || size == 0 || count == 0 => continue,
                Some(array) => match layout.kept.room(header.device, array).size {
                    0 => {
                        self.mistakes.push(format!(
                            "/* {} is wild. */ .room[{}] = 0",
                            field.name(),
                            constant(field)
                        ));
                        array
                    }
                    room if room < needed.saturating_add(size) => {
                        self.mistakes.push(format!(".room[{}] = {room}", constant(field)));
                        ALLOCATED
                    }
                    _ => continue,
                },
            };
            *field.in_info(&mut self.parameters.info) = address;
            if field == AddressField::Count {
                self.parameters.input.max_count = captured.input.max_count;
            }
        }
    }
}

/// Where the objects of the records at `positions` have to be in a kept layout. It is empty if the driver may choose.
pub fn destinations(
    command: &Command,
    positions: impl Iterator<Item = usize>,
    layout: &mut ExportedLayout,
) -> Vec<Address> {
    let header = &command.header;
    let is_required = match header.parameters.input.mode {
        Mode::ComputeSizes => false,
        Mode::Explicit => true,
        Mode::Implicit => {
            let objects = (0..command.len()).map_while(|position| command.destination(position));
            let hull = objects.fold(AddressRange::default(), AddressRange::hull);
            // A sound excerpt cannot tell where the driver has put them, so their command keeps its mode.
            header.carried && layout.has_input_errors
                || layout.kept.plan().has_explicit_destinations(header.device, hull)
        }
    };
    if !is_required {
        return Vec::new();
    }
    let place = |position: usize| match command.addresses.get(position) {
        // A carried object whose place is gone gets new memory.
        Some(&address) if header.carried && layout.kept.room(header.device, address).size == 0 => {
            Address::NULL
        }
        Some(&address) => layout.place(header.device, address),
        None => Address::NULL,
    };
    positions.map(place).collect()
}
