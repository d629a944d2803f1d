//! Moves objects that the driver has placed to where it placed them for the program.
//!
//! A driver need not choose the same places twice. That matters only where the program goes on to choose
//! destinations of its own among those objects, which would then destroy the wrong ones.

use cluster::host::{CommandsInfo, MoveLimits};
use cluster::{Input, Limits, Mode, Operation, Parameters};
use gpu::{Buffer, MemoryKind};

use super::prepared::PreparedCommand;
use crate::backends::device::ReplayDevice;

/// `ran` has just finished.
pub fn move_to_required_places(
    device: &mut ReplayDevice,
    ran: &PreparedCommand,
) -> gpu::Result<()> {
    let Some(kind) = ran.input().placed_kind() else { return Ok(()) };
    let mut sources = Vec::new();
    let mut destinations = Vec::new();
    let mut max_bytes = 0;
    for (index, &required) in ran.required_places.iter().enumerate() {
        if let Some(address) = ran.arena.address(index).filter(|&address| address != required) {
            sources.push(address.0);
            destinations.push(required.0);
            max_bytes += ran.arena.size(index).unwrap_or(ran.bounds[index]);
        }
    }
    if sources.is_empty() {
        return Ok(());
    }
    let input = Input {
        operation: Operation::Move,
        mode: Mode::Explicit,
        max_count: sources.len() as u32,
        flags: ran.input().flags,
        limits: Limits::Move(MoveLimits { object_type: kind as u32, no_overlap: false, max_bytes }),
    };
    let gpu = &device.device.gpu;
    let sources = Buffer::holding(gpu, bytemuck::cast_slice(&sources))?;
    let destinations = Buffer::holding(gpu, bytemuck::cast_slice(&destinations))?;
    let scratch = Buffer::new(gpu, device.sizes(&input).scratch(), MemoryKind::Device)?;
    let info = CommandsInfo {
        scratch: scratch.address(),
        addresses: destinations.address(),
        addresses_stride: 8,
        addresses_size: destinations.size(),
        sizes_stride: 4,
        infos: sources.address(),
        infos_stride: 8,
        infos_size: sources.size(),
        ..CommandsInfo::default()
    };
    device.queue.run(|recorder| device.device.record(recorder, &Parameters { input, info }))
}
