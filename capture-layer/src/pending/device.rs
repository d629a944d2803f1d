//! The part of a device that the program's threads and the session's share.

use std::sync::Arc;

use ash::ext;
use cluster::DeviceId;
use gpu::Gpu;
use parking_lot::Mutex;

use super::claims::Claims;
use super::fault::describe_fault;
use super::submits::PendingSubmits;
use crate::copy::Passes;

pub struct SharedDevice {
    pub id: DeviceId,
    pub gpu: Arc<Gpu>,
    pub passes: Passes,
    pub pending: Mutex<PendingSubmits>,
    pub claims: Mutex<Claims>,
    /// Set where `VK_EXT_device_fault` is on.
    pub fault_functions: Option<ext::device_fault::DeviceFn>,
}

impl SharedDevice {
    /// What the driver says about the loss of this device.
    pub fn fault(&self) -> Option<String> {
        describe_fault(self.gpu.device.handle(), self.fault_functions.as_ref()?)
    }
}

impl Drop for SharedDevice {
    fn drop(&mut self) {
        let pending = self.pending.get_mut();
        for fence in pending
            .submissions
            .iter()
            .map(|it| it.fence)
            .chain(pending.spare_fences.iter().copied())
        {
            // SAFETY: the device is idle or lost. Null handles are allowed.
            unsafe { self.gpu.device.destroy_fence(fence, None) };
        }
    }
}
