//! GPU time from timestamps.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use super::device::Device;
use crate::error::Result;
use crate::resources::commands::Recorder;
use crate::resources::context::Gpu;

/// Times up to [`CAPACITY`](Self::CAPACITY) intervals of one submit.
pub struct Timer {
    gpu: Arc<Gpu>,
    pool: vk::QueryPool,
    nanoseconds_per_tick: f64,
    valid_bits: u32,
}

impl Timer {
    pub const CAPACITY: usize = 256;

    pub fn new(device: &Device) -> Result<Self> {
        let instance = &device.vulkan.instance;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(2 * Self::CAPACITY as u32);
        // SAFETY: the handles are live, and the create info is whole.
        let limits = unsafe { instance.get_physical_device_properties(device.physical).limits };
        // SAFETY: as above.
        let families =
            unsafe { instance.get_physical_device_queue_family_properties(device.physical) };
        // SAFETY: as above.
        let pool = unsafe { device.gpu.device.create_query_pool(&info, None)? };
        let valid_bits = families[device.family as usize].timestamp_valid_bits;
        Ok(Self {
            gpu: Arc::clone(&device.gpu),
            pool,
            nanoseconds_per_tick: limits.timestamp_period.into(),
            valid_bits,
        })
    }

    /// Records `work` between two timestamps.
    pub fn measure(&self, recorder: &Recorder<'_>, interval: usize, work: impl FnOnce()) {
        let device = &self.gpu.device;
        let first = 2 * interval as u32;
        if self.valid_bits == 0 {
            return work();
        }
        assert!(interval < Self::CAPACITY);
        // SAFETY: the queries exist, and each is reset before it is written.
        let stamp = |query| unsafe {
            device.cmd_reset_query_pool(recorder.commands, self.pool, query, 1);
            device.cmd_write_timestamp(
                recorder.commands,
                vk::PipelineStageFlags::BOTTOM_OF_PIPE,
                self.pool,
                query,
            );
        };
        stamp(first);
        work();
        stamp(first + 1);
    }

    /// The time of an interval whose submit has finished. `None` on a queue without timestamps.
    pub fn time(&self, interval: usize) -> Result<Option<Duration>> {
        if self.valid_bits == 0 {
            return Ok(None);
        }
        let mut ticks = [0_u64; 2];
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        // SAFETY: both queries have been written.
        unsafe {
            self.gpu.device.get_query_pool_results(
                self.pool,
                2 * interval as u32,
                &mut ticks,
                flags,
            )
        }?;
        let elapsed = ticks[1].wrapping_sub(ticks[0]) & u64::MAX >> (64 - self.valid_bits);
        Ok(Some(Duration::from_nanos((elapsed as f64 * self.nanoseconds_per_tick) as u64)))
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the pool.
        unsafe { self.gpu.device.destroy_query_pool(self.pool, None) }
    }
}
