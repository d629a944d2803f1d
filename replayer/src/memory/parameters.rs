//! The host parameters of a command that is run again.

use cluster::{Address, AddressField, Command, Parameters};

/// A command's parameters for this many of its records, with null for each address that it does not use,
/// and the value for its count.
pub fn parameters(command: &Command, records: usize) -> (Parameters, u32) {
    let header = &command.header;
    let mut parameters = header.parameters;
    let mut count = records as u32;
    match header.stored_count {
        // A count above the maximum is part of the repro.
        Some(stored) if count == header.count => count = stored,
        Some(_) => {}
        None => (parameters.info.count, parameters.input.max_count) = (Address::NULL, count),
    }
    for field in AddressField::ALL {
        // What the command ignores, or finds null behind a pointer, is passed as null.
        let unused = parameters.address(field).is_null()
            || header.resolved.get(field).is_none_or(Address::is_null);
        if unused && field != AddressField::Scratch {
            *field.in_info(&mut parameters.info) = Address::NULL;
        }
    }
    (parameters, count)
}
