//! Rays cannot be cast at a CLAS, so verification puts each one in a BLAS of its own.

use cluster::host::{BottomLevelLimits, CommandsInfo};
use cluster::layout::Struct;
use cluster::records::BottomLevelInfo;
use cluster::{Address, Input, Limits, Mode, Operation, Parameters};
use gpu::{Buffer, MemoryKind};

use crate::backends::device::ReplayDevice;

/// Builds a BLAS of each CLAS alone. Gives their addresses, and the memory that they are in.
pub fn build(
    replay_device: &mut ReplayDevice,
    clusters: &[Address],
    flags: u32,
) -> gpu::Result<(Vec<Address>, Buffer)> {
    let gpu = &replay_device.device.gpu;
    let count = clusters.len() as u64;
    let references = Buffer::holding(
        gpu,
        &clusters.iter().flat_map(|it| it.0.to_le_bytes()).collect::<Vec<_>>(),
    )?;
    let record = |at| BottomLevelInfo {
        reference_count: 1,
        reference_stride: 8,
        references: references.address().offset(8 * at),
    };
    let records =
        Buffer::holding(gpu, &(0..count).flat_map(|at| record(at).to_bytes()).collect::<Vec<_>>())?;
    let limits = Limits::BottomLevel(BottomLevelLimits {
        max_total_clusters: count as u32,
        max_clusters: 1,
    });
    let input = Input {
        operation: Operation::BuildBottomLevel,
        mode: Mode::Implicit,
        max_count: count as u32,
        flags,
        limits,
    };
    let sizes = replay_device.sizes(&input);
    let memory = Buffer::new(gpu, sizes.structure, MemoryKind::Device)?;
    let scratch = Buffer::new(gpu, sizes.scratch(), MemoryKind::Device)?;
    let addresses = Buffer::new(gpu, 8 * count, MemoryKind::Readback)?;
    let info = CommandsInfo {
        implicit_data: memory.address(),
        scratch: scratch.address(),
        addresses: addresses.address(),
        addresses_stride: 8,
        addresses_size: addresses.size(),
        sizes_stride: 4,
        infos: records.address(),
        infos_stride: BottomLevelInfo::LAYOUT.size as u64,
        infos_size: records.size(),
        ..CommandsInfo::default()
    };
    replay_device
        .queue
        .run(|recorder| replay_device.device.record(recorder, &Parameters { input, info }))?;
    Ok((addresses.read(0, clusters.len()).into_iter().map(Address).collect(), memory))
}
