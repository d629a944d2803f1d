//! Recording and submitting our own commands.

use std::sync::Arc;

use ash::vk::{self, Handle};

use super::buffer::Buffer;
use super::compute::Pipeline;
use super::context::Gpu;
use crate::error::Result;

impl Gpu {
    /// # Safety
    /// `pool` belongs to this device, and no other thread uses it.
    pub unsafe fn allocate_command_buffer(
        &self,
        pool: vk::CommandPool,
        level: vk::CommandBufferLevel,
    ) -> ash::prelude::VkResult<vk::CommandBuffer> {
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .level(level)
            .command_buffer_count(1);
        // SAFETY: as this function's own; the new handle is one that the loader has not seen.
        unsafe {
            let commands = self.device.allocate_command_buffers(&info)?[0];
            self.adopt(commands)?;
            Ok(commands)
        }
    }

    /// # Safety
    /// The device was created with such a queue, and without flags for it.
    pub unsafe fn first_queue(&self, family: u32) -> ash::prelude::VkResult<vk::Queue> {
        // SAFETY: as this function's own.
        unsafe {
            let queue = self.device.get_device_queue(family, 0);
            self.adopt(queue)?;
            Ok(queue)
        }
    }

    /// Gives a dispatchable handle the loader's data, by which the layers below find their device.
    unsafe fn adopt(&self, handle: impl Handle) -> ash::prelude::VkResult<()> {
        let Some(set_loader_data) = self.set_loader_data else { return Ok(()) };
        // SAFETY: the handle is a dispatchable object of this device.
        unsafe { set_loader_data(self.device.handle(), handle.as_raw() as *mut _) }.result()
    }
}

/// A command buffer that is being recorded, outside a render pass, for a queue that can compute.
pub struct Recorder<'a> {
    pub(crate) gpu: &'a Gpu,
    pub(crate) commands: vk::CommandBuffer,
}

impl<'a> Recorder<'a> {
    /// # Safety
    /// `commands` is as the type describes, and no other thread uses it.
    pub unsafe fn new(gpu: &'a Gpu, commands: vk::CommandBuffer) -> Self {
        Self { gpu, commands }
    }

    /// Makes all earlier work finish, and its writes visible, before later work and the host.
    pub fn barrier(&self) {
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(
                vk::AccessFlags::MEMORY_READ
                    | vk::AccessFlags::MEMORY_WRITE
                    | vk::AccessFlags::HOST_READ,
            );
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        let later = all | vk::PipelineStageFlags::HOST;
        self.memory_barrier(all, later, barrier);
    }

    /// Makes the `earlier` stages of all work so far finish before the `later` stages of what follows.
    pub fn memory_barrier(
        &self,
        earlier: vk::PipelineStageFlags,
        later: vk::PipelineStageFlags,
        barrier: vk::MemoryBarrier<'_>,
    ) {
        let none = vk::DependencyFlags::empty();
        // SAFETY: the command buffer is being recorded outside a render pass.
        unsafe {
            self.gpu.device.cmd_pipeline_barrier(
                self.commands,
                earlier,
                later,
                none,
                &[barrier],
                &[],
                &[],
            )
        }
    }

    /// Runs `groups` workgroups with these push constants.
    pub fn dispatch(&self, pipeline: &Pipeline, push: &impl bytemuck::NoUninit, groups: u32) {
        let device = &self.gpu.device;
        let stage = vk::ShaderStageFlags::COMPUTE;
        self.bind(pipeline);
        // SAFETY: the pipeline needs nothing bound but its push constants.
        unsafe {
            device.cmd_push_constants(
                self.commands,
                pipeline.layout,
                stage,
                0,
                bytemuck::bytes_of(push),
            );
            device.cmd_dispatch(self.commands, groups, 1, 1);
        }
    }

    /// Runs `groups` workgroups whose `gl_WorkGroupID.y` is `row`. This hands a shader an argument
    /// while disturbing no state but the bound pipeline.
    pub fn dispatch_row(&self, pipeline: &Pipeline, row: u16, groups: u32) {
        self.dispatch_rows(pipeline, row, 1, groups);
    }

    /// As [`dispatch_row`](Self::dispatch_row), for `rows` rows from `first` on.
    pub fn dispatch_rows(&self, pipeline: &Pipeline, first: u16, rows: u32, groups: u32) {
        let device = &self.gpu.device;
        self.bind(pipeline);
        // SAFETY: the pipeline needs nothing bound, and allows a base.
        unsafe {
            device.cmd_dispatch_base(self.commands, 0, first.into(), 0, groups, rows, 1);
        }
    }

    /// Runs as many workgroups as a shader has written at this offset.
    pub fn dispatch_indirect(&self, pipeline: &Pipeline, (groups, offset): (&Buffer, u64)) {
        let offset = groups.vulkan_offset(offset, size_of::<vk::DispatchIndirectCommand>() as u64);
        self.bind(pipeline);
        // SAFETY: the pipeline needs nothing bound, and the range was checked.
        unsafe { self.gpu.device.cmd_dispatch_indirect(self.commands, groups.handle(), offset) }
    }

    fn bind(&self, pipeline: &Pipeline) {
        let point = vk::PipelineBindPoint::COMPUTE;
        // SAFETY: the command buffer is being recorded.
        unsafe { self.gpu.device.cmd_bind_pipeline(self.commands, point, pipeline.handle) }
    }

    /// Copies `size` bytes between the given offsets of two buffers.
    pub fn copy(&self, from: (&Buffer, u64), to: (&Buffer, u64), size: u64) {
        let src_offset = from.0.vulkan_offset(from.1, size);
        let region =
            vk::BufferCopy { src_offset, dst_offset: to.0.vulkan_offset(to.1, size), size };
        if size > 0 {
            // SAFETY: both ranges were checked.
            unsafe {
                self.gpu.device.cmd_copy_buffer(
                    self.commands,
                    from.0.handle(),
                    to.0.handle(),
                    &[region],
                )
            }
        }
    }

    /// Copies from a buffer that is not ours.
    ///
    /// # Safety
    /// `from` is a transfer source that outlives the work, and has the regions. There is at least one.
    pub unsafe fn copy_from(
        &self,
        from: vk::Buffer,
        to: &Buffer,
        regions: impl Iterator<Item = vk::BufferCopy>,
    ) {
        let place = |it: vk::BufferCopy| it.dst_offset(to.vulkan_offset(it.dst_offset, it.size));
        let regions: Vec<_> = regions.map(place).collect();
        // SAFETY: as this function's own, and the ranges of `to` were checked.
        unsafe { self.gpu.device.cmd_copy_buffer(self.commands, from, to.handle(), &regions) }
    }

    /// Copies to a buffer that is not ours.
    ///
    /// # Safety
    /// `to` is a transfer destination that outlives the work, and has the regions. There is at least one.
    pub unsafe fn copy_to(
        &self,
        from: &Buffer,
        to: vk::Buffer,
        regions: impl Iterator<Item = vk::BufferCopy>,
    ) {
        let place = |it: vk::BufferCopy| it.src_offset(from.vulkan_offset(it.src_offset, it.size));
        let regions: Vec<_> = regions.map(place).collect();
        // SAFETY: as this function's own, and the ranges of `from` were checked.
        unsafe { self.gpu.device.cmd_copy_buffer(self.commands, from.handle(), to, &regions) }
    }

    /// Sets every word of a buffer.
    pub fn fill(&self, buffer: &Buffer, word: u32) {
        // SAFETY: any of our buffers can be filled.
        unsafe {
            self.gpu.device.cmd_fill_buffer(self.commands, buffer.handle(), 0, vk::WHOLE_SIZE, word)
        }
    }
}

/// Records work, runs it on one queue and waits for it.
pub struct Submitter {
    gpu: Arc<Gpu>,
    queue: vk::Queue,
    pool: vk::CommandPool,
    commands: Vec<vk::CommandBuffer>,
    fence: vk::Fence,
}

impl Submitter {
    /// # Safety
    /// `queue` is of this family and can compute, and no other thread uses it during [`run`](Self::run).
    pub unsafe fn new(gpu: &Arc<Gpu>, queue: vk::Queue, family: u32) -> Result<Self> {
        let (pool, commands, fence) = Default::default();
        let mut submitter = Self { gpu: Arc::clone(gpu), queue, pool, commands, fence };
        let pool = vk::CommandPoolCreateInfo::default().queue_family_index(family);
        // SAFETY: the create infos are whole, and the pool is ours alone.
        unsafe {
            submitter.pool = gpu.device.create_command_pool(&pool, None)?;
            submitter.fence = gpu.device.create_fence(&vk::FenceCreateInfo::default(), None)?;
        }
        Ok(submitter)
    }

    /// The work sees all earlier work on the queue, and the host sees its results.
    pub fn run(&mut self, record: impl FnOnce(&Recorder<'_>)) -> Result<()> {
        let mut record = Some(record);
        self.run_in_parts(1, |_, recorder| record.take().into_iter().for_each(|it| it(recorder)))
    }

    /// As [`run`](Self::run), with a submit for each part, and nothing between them that orders them.
    pub fn run_in_parts(
        &mut self,
        parts: usize,
        mut record: impl FnMut(usize, &Recorder<'_>),
    ) -> Result<()> {
        let device = &self.gpu.device;
        let begin = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        let Some(last) = parts.checked_sub(1) else { return Ok(()) };
        // SAFETY: the last run has finished, and the pool is ours alone.
        unsafe {
            device.reset_command_pool(self.pool, vk::CommandPoolResetFlags::empty())?;
            while self.commands.len() < parts {
                self.commands.push(
                    self.gpu.allocate_command_buffer(self.pool, vk::CommandBufferLevel::PRIMARY)?,
                );
            }
        }
        for (part, &commands) in self.commands[..parts].iter().enumerate() {
            // SAFETY: it has just been reset.
            unsafe { device.begin_command_buffer(commands, &begin) }?;
            let recorder = Recorder { gpu: &self.gpu, commands };
            if part == 0 {
                recorder.barrier();
            }
            record(part, &recorder);
            if part == last {
                recorder.barrier();
            }
            // SAFETY: it is being recorded.
            unsafe { device.end_command_buffer(commands) }?;
        }
        // SAFETY: the queue is ours for now, and the fence is not in use. It also covers the earlier parts.
        unsafe {
            for (part, commands) in self.commands[..parts].iter().enumerate() {
                let submit =
                    vk::SubmitInfo::default().command_buffers(std::slice::from_ref(commands));
                let fence = if part == last { self.fence } else { vk::Fence::null() };
                device.queue_submit(self.queue, &[submit], fence)?;
            }
            device.wait_for_fences(&[self.fence], true, u64::MAX)?;
            Ok(device.reset_fences(&[self.fence])?)
        }
    }
}

impl Drop for Submitter {
    fn drop(&mut self) {
        // SAFETY: every run was waited for. Null handles are allowed.
        unsafe {
            self.gpu.device.destroy_fence(self.fence, None);
            self.gpu.device.destroy_command_pool(self.pool, None);
        }
    }
}
