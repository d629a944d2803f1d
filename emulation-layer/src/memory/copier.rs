//! Copies bytes between device addresses with a compute shader.

use std::sync::Arc;

use ash::vk;
use bytemuck::{Pod, Zeroable};
use cluster::Address;
use gpu::{Buffer, Gpu, MemoryKind, Pipeline, Submitter};

pub(super) const STAGING_SIZE: u64 = 8 << 20;

/// The most that one workgroup copies.
pub(super) const RUN_SIZE: u64 = 16 << 10;

/// Every device can dispatch 65,535 workgroups.
pub(super) const MAX_RUNS: usize = 65_535;

/// As in copy.comp.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Run {
    pub(super) from: u64,
    pub(super) to: u64,
    pub(super) words: u32,
    pub(super) unused: u32,
}

pub(super) fn runs(from: Address, to: Address, size: u64) -> impl Iterator<Item = Run> {
    (0..size).step_by(RUN_SIZE as usize).map(move |offset| Run {
        from: from.offset(offset).0,
        to: to.offset(offset).0,
        words: (size - offset).min(RUN_SIZE).div_ceil(4) as u32,
        unused: 0,
    })
}

/// What one queue needs in order to move bytes between the host and device addresses.
pub struct Copier {
    pub submitter: Submitter,
    pub(super) pipeline: Pipeline,
    pub(super) staging: Buffer,
    pub(super) runs: Buffer,
    /// Host pages that earlier commands have read into. New ones would cost a page fault every 4 KiB.
    pub(super) spare_pages: Vec<Vec<u8>>,
}

impl Copier {
    /// # Safety
    /// As for [`Submitter::new`].
    pub unsafe fn new(gpu: &Arc<Gpu>, queue: vk::Queue, family: u32) -> gpu::Result<Self> {
        Ok(Self {
            // SAFETY: as this function's own.
            submitter: unsafe { Submitter::new(gpu, queue, family) }?,
            pipeline: Pipeline::new(
                gpu,
                include_bytes!(concat!(env!("OUT_DIR"), "/copy.spv")),
                8,
                &[],
            )?,
            staging: Buffer::new(gpu, STAGING_SIZE, MemoryKind::Readback)?,
            runs: Buffer::new(gpu, (MAX_RUNS * size_of::<Run>()) as u64, MemoryKind::Upload)?,
            spare_pages: Vec::new(),
        })
    }

    pub(super) fn copy(&mut self, runs: &[Run]) -> gpu::Result<()> {
        if runs.is_empty() {
            return Ok(());
        }
        self.runs.write(0, bytemuck::cast_slice(runs));
        self.submitter.run(|recorder| {
            recorder.dispatch(&self.pipeline, &self.runs.address().0, runs.len() as u32)
        })
    }
}
