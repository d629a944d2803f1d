//! Gives a command's objects new memory, of the sizes that they have on this device.

use cluster::{Command, Mode};

use super::object::NativeRecord;
use super::request::{Destination, Request};
use crate::backends::device::ReplayDevice;
use crate::memory::relocated;

/// `computed` has the size of each record's object, where the driver has given one.
pub fn request(
    device: &ReplayDevice,
    command: &Command,
    records: &[NativeRecord<'_>],
    computed: &[Option<u64>],
) -> Request {
    let mut request = Request::new(device, command, records);
    let input = &command.header.parameters.input;
    if input.mode == Mode::Explicit {
        for (bound, size) in request.bounds.iter_mut().zip(computed) {
            *bound = size.map_or(*bound, |size| size.next_multiple_of(device.alignment(input)));
        }
    }
    // A later move then needs no more room than the object takes.
    request.ask_for_outputs();
    request.allow_for_moved_bytes();

    let fits = |index: usize, onto: usize| {
        let extent = records[onto].moved().and_then(|moved| moved.extent.get());
        extent.is_some_and(|extent| request.bounds[index] <= extent.room)
    };
    let place_of = |onto: Option<usize>| {
        let replaced = records[onto?].moved()?;
        Some(Destination { address: replaced.address()?, memory: replaced.memory.clone() })
    };
    request.explicit =
        relocated::overlaps(command, records, fits).into_iter().map(place_of).collect();
    request
}
