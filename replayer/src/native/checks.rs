//! Holds the addresses and sizes that a driver wrote against what it promised.

use cluster::Mode;
use cluster::host::Properties;

use super::prepared::Prepared;

/// The index of each replayed record whose outputs are wrong, and how.
pub fn outputs(ran: &Prepared, properties: &Properties) -> impl Iterator<Item = (usize, String)> {
    let (input, room) = (ran.input(), ran.implicit_room());
    let mut wrong = Vec::new();
    let Some(kind) = input.object_kind() else { return wrong.into_iter() };
    let alignment = properties.alignment(kind);
    let mut placed = Vec::new();
    for (index, &bound) in ran.bounds.iter().enumerate() {
        let (address, size) = ran.written(index);
        let size = size.unwrap_or(0);
        let object =
            address.filter(|_| input.mode == Mode::Implicit).map(|address| address.range(size));
        let message = match object {
            // A size that is only computed may be of a record that is not meant to be built.
            _ if size > bound && input.mode != Mode::ComputeSizes => {
                format!(
                    "the {kind} is said to take {size} bytes, more than the {bound} that were promised"
                )
            }
            _ if size == 0 && input.mode != Mode::ComputeSizes => {
                format!("no size was written for the {kind}")
            }
            Some(object) if !object.start.is_aligned(alignment) => {
                format!(
                    "the {kind} was put at {}, which is not aligned to {alignment} bytes",
                    object.start
                )
            }
            Some(object) if !room.contains(object) => {
                format!(
                    "the {kind}, {size} bytes at {}, is not within the {} bytes at {}",
                    object.start, room.size, room.start
                )
            }
            _ => {
                placed.extend(object.map(|object| (object, index)));
                continue;
            }
        };
        wrong.push((index, message));
    }
    placed.sort_unstable();
    for [(first, _), (second, index)] in placed.array_windows().copied() {
        if first.end() > second.start {
            wrong.push((
                index,
                format!(
                    "the {kind} at {} overlaps the one of {} bytes at {}",
                    second.start, first.size, first.start
                ),
            ));
        }
    }
    wrong.into_iter()
}
