//! `VK_EXT_device_fault`, which tells the program why the emulated GPU was lost.

use std::ffi::CString;

use ash::vk;
use gpu::layer::Layer;

use crate::device::Emulation;
use crate::fault::FaultReport;

pub unsafe extern "system" fn get_fault<const ATTACHED: bool>(
    device: vk::Device,
    counts: *mut vk::DeviceFaultCountsEXT<'_>,
    info: *mut vk::DeviceFaultInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let fault = unsafe { ATTACHED.then(|| Emulation::of(device).queues.fault()).flatten() };
    // SAFETY: as above.
    let counts = unsafe { &mut *counts };
    // SAFETY: as above.
    let info = unsafe { info.as_mut() };
    let FaultReport { description: mut text, address } = fault.unwrap_or_default();
    let has_room = info
        .as_ref()
        .is_none_or(|info| counts.address_info_count > 0 && !info.p_address_infos.is_null());
    counts.address_info_count = (address.is_some() && has_room).into();
    counts.vendor_info_count = 0;
    counts.vendor_binary_size = 0;
    if let Some(info) = info {
        if let Some(address) = address.filter(|_| has_room) {
            // SAFETY: the program's array has room for one.
            unsafe { info.p_address_infos.write(address) };
        }
        text.truncate(text.floor_char_boundary(vk::MAX_DESCRIPTION_SIZE - 1));
        *info = info.description(&CString::new(text).unwrap_or_default()).unwrap_or(*info);
    }
    if address.is_none() || has_room { vk::Result::SUCCESS } else { vk::Result::INCOMPLETE }
}
