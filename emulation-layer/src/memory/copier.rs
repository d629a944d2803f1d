//! Copies bytes between the program's buffers and the staging memory.

use std::sync::Arc;

use ash::vk;
use cluster::Address;
use gpu::layer::BufferRange;
use gpu::{Gpu, Recorder, Submitter};

use super::staging::{Span, Staging};

/// The layer adds this to each buffer that has a device address.
pub const COPY_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    vk::BufferUsageFlags::TRANSFER_SRC.as_raw() | vk::BufferUsageFlags::TRANSFER_DST.as_raw(),
);

/// A validation layer compares the regions of one command with each other.
const MOST_REGIONS: usize = 256;

/// Bytes of the program's, and their place in the staging memory.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    program: BufferRange,
    staged: Span,
}

impl Transfer {
    /// Leaves out whatever has no memory in `buffers`.
    pub fn all(buffers: &[BufferRange], start: Address, span: Span) -> impl Iterator<Item = Self> {
        BufferRange::within(buffers, start.range(span.size)).map(move |program| {
            let staged = span.part(program.range.start.bytes_after(start), program.range.size);
            Self { program, staged }
        })
    }

    pub fn size(&self) -> u64 {
        self.staged.size
    }
}

#[derive(Clone, Copy)]
enum Direction {
    FromProgram,
    ToProgram,
}

/// What one queue needs in order to move bytes between the host and device addresses. Its callers keep
/// the program from destroying a buffer during a copy.
pub struct Copier {
    pub submitter: Submitter,
    pub(super) staging: Staging,
}

impl Copier {
    /// # Safety
    /// As for [`Submitter::new`].
    pub unsafe fn new(gpu: &Arc<Gpu>, queue: vk::Queue, family: u32) -> gpu::Result<Self> {
        // SAFETY: as this function's own.
        let submitter = unsafe { Submitter::new(gpu, queue, family) }?;
        Ok(Self { submitter, staging: Staging::new(gpu) })
    }

    pub(super) fn download(&mut self, transfers: &[Transfer]) -> gpu::Result<()> {
        let staging = &self.staging;
        self.submitter.run(|recorder| record(recorder, staging, transfers, Direction::FromProgram))
    }

    /// Where transfers overlap, the later one wins.
    pub(super) fn upload(&mut self, transfers: &[Transfer]) -> gpu::Result<()> {
        if transfers.is_empty() {
            return Ok(());
        }
        let mut sorted = transfers.to_vec();
        sorted.sort_by_key(|it| it.program.range.start);
        let overlaps =
            |pair: &[Transfer]| pair[0].program.range.end() > pair[1].program.range.start;
        let needs_order = sorted.windows(2).any(overlaps);
        sorted.sort_by_key(|it| it.staged.chunk);

        let staging = &self.staging;
        self.submitter.run(|recorder| {
            if !needs_order {
                return record(recorder, staging, &sorted, Direction::ToProgram);
            }
            for &transfer in transfers {
                record(recorder, staging, &[transfer], Direction::ToProgram);
                recorder.barrier();
            }
        })
    }
}

fn record(
    recorder: &Recorder<'_>,
    staging: &Staging,
    transfers: &[Transfer],
    direction: Direction,
) {
    let buffers = |it: &Transfer| (it.program.buffer, it.staged.chunk);
    let groups = transfers.chunk_by(|a, b| buffers(a) == buffers(b));
    for group in groups.flat_map(|it| it.chunks(MOST_REGIONS)) {
        let (buffer, chunk) = buffers(&group[0]);
        let regions = group.iter().map(|it| {
            let (src_offset, dst_offset) = match direction {
                Direction::FromProgram => (it.program.offset, it.staged.offset),
                Direction::ToProgram => (it.staged.offset, it.program.offset),
            };
            vk::BufferCopy { src_offset, dst_offset, size: it.size() }
        });
        // SAFETY: the buffer is live, has `COPY_USAGE`, and has memory in these ranges.
        unsafe {
            match direction {
                Direction::FromProgram => recorder.copy_from(buffer, staging.chunk(chunk), regions),
                Direction::ToProgram => recorder.copy_to(staging.chunk(chunk), buffer, regions),
            }
        }
    }
}
