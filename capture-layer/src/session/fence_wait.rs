//! Waiting for the layer's own fences, which follow each submit.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use gpu::layer::SubmitId;

use super::exit_wait::calling_driver;
use crate::pending::{SharedDevice, Submission};

/// How often the GPU's progress is looked at while a program that exits waits for it.
pub const EXIT_TICK: Duration = Duration::from_millis(2);
/// At exit the GPU counts as stuck after this many ticks without progress, which is at least two
/// seconds. Ticks are counted, not timed, so that time spent waiting for a core is left out.
pub const TICKS_UNTIL_STUCK: u32 = 1000;

/// A fence that is not reused for as long as this lives.
pub struct AwaitedFence {
    shared: Arc<SharedDevice>,
    fence: vk::Fence,
    pub submit_id: SubmitId,
}

impl AwaitedFence {
    /// The fence of the device's oldest submit that is not known to have finished. Drivers without a native
    /// wait for any of several fences spin, so only one is waited for.
    pub fn oldest(shared: &Arc<SharedDevice>) -> Option<Self> {
        let mut pending = shared.pending.lock();
        let mut unfinished = pending.submissions.iter().filter(|it| !it.has_finished);
        let &Submission { fence, submit_id, .. } =
            unfinished.find(|it| it.fence != vk::Fence::null())?;
        pending.awaited_fence = fence;
        Some(Self { shared: Arc::clone(shared), fence, submit_id })
    }

    /// Says whether the time has run out. An error shows again when the fence's status is asked for.
    pub fn times_out(&self, timeout: Duration) -> bool {
        wait(&self.shared, self.fence, timeout) == Err(vk::Result::TIMEOUT)
    }
}

impl Drop for AwaitedFence {
    fn drop(&mut self) {
        self.shared.pending.lock().awaited_fence = vk::Fence::null();
    }
}

fn wait(shared: &SharedDevice, fence: vk::Fence, timeout: Duration) -> Result<(), vk::Result> {
    let timeout = timeout.as_nanos() as u64;
    // SAFETY: the fence is ours, and the callers keep it from being reset or destroyed meanwhile.
    calling_driver(|| unsafe { shared.gpu.device.wait_for_fences(&[fence], true, timeout) })
}

/// The caller holds the session's state, which keeps the fences from being reused.
pub fn wait_for_all_fences(shared: &SharedDevice) {
    let fences: Vec<_> = shared.pending.lock().submissions.iter().map(|it| it.fence).collect();
    for fence in fences.into_iter().filter(|&fence| fence != vk::Fence::null()) {
        for _ in 0..TICKS_UNTIL_STUCK {
            if wait(shared, fence, EXIT_TICK) != Err(vk::Result::TIMEOUT) {
                break;
            }
        }
    }
}
