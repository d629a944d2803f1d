//! Buffers in device memory.

use bytemuck::Pod;
use cluster::Address;
use gpu::{Buffer, Device, MemoryKind, Submitter};

/// Makes buffers in device memory, and keeps them.
pub struct Buffers<'a> {
    pub device: &'a Device,
    pub submitter: &'a mut Submitter,
    pub buffers: Vec<Buffer>,
}

impl Buffers<'_> {
    pub fn empty(&mut self, size: u64) -> gpu::Result<Address> {
        self.filled(size, |_, _| Ok(()))
    }

    pub fn array(&mut self, count: u32, stride: u64) -> gpu::Result<Array> {
        Ok(Array { address: self.empty(u64::from(count) * stride)?, stride })
    }

    pub fn holding<T: Pod>(&mut self, values: &[T]) -> gpu::Result<Address> {
        let staging = Buffer::holding(&self.device.gpu, bytemuck::cast_slice(values))?;
        self.filled(staging.size(), |submitter, buffer| {
            submitter.run(|recorder| recorder.copy((&staging, 0), (buffer, 0), staging.size()))
        })
    }

    fn filled(
        &mut self,
        size: u64,
        fill: impl FnOnce(&mut Submitter, &Buffer) -> gpu::Result<()>,
    ) -> gpu::Result<Address> {
        let buffer = Buffer::new(&self.device.gpu, size, MemoryKind::Device)?;
        fill(self.submitter, &buffer)?;
        let address = buffer.address();
        self.buffers.push(buffer);
        Ok(address)
    }
}

/// An array in GPU memory, and the step between its elements.
#[derive(Clone, Copy)]
pub struct Array {
    pub address: Address,
    pub stride: u64,
}
