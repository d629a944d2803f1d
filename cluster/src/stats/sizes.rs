//! The sizes of objects that have a handle. No array of their command holds those.

use crate::trace::Event;
use crate::trace::context::CommandContext;

/// Gives a command that makes ordinary BLAS, TLAS or micromaps the sizes that its context has: what the driver
/// asked for, or else the size that the destination was created with.
pub fn with_structure_sizes(mut event: Event, context: &CommandContext) -> Event {
    if let Event::Command(command) = &mut event
        && command.sizes.is_empty()
    {
        let size = |position: usize| {
            let build = context.build(command.record_index(position))?;
            let required = build.required.map(|sizes| sizes.structure);
            let created = build.destination.map(|range| range.size);
            u32::try_from(required.into_iter().chain(created).min()?).ok()
        };
        command.sizes = (0..command.len()).map_while(size).collect();
    }
    event
}
