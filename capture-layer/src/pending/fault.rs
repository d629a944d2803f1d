//! Asks the driver why a device was lost.

use std::fmt::Write;

use ash::{ext, vk};

/// What `VK_EXT_device_fault` says about a lost device.
pub fn describe_fault(
    device: vk::Device,
    functions: &ext::device_fault::DeviceFn,
) -> Option<String> {
    let ask = functions.get_device_fault_info_ext;
    let mut counts = vk::DeviceFaultCountsEXT::default();
    // SAFETY: the device is lost, and the feature is on.
    unsafe { ask(device, &mut counts, std::ptr::null_mut()) }.result().ok()?;
    let mut addresses =
        vec![vk::DeviceFaultAddressInfoEXT::default(); counts.address_info_count as usize];
    let mut notes =
        vec![vk::DeviceFaultVendorInfoEXT::default(); counts.vendor_info_count as usize];
    let mut info = vk::DeviceFaultInfoEXT {
        p_address_infos: addresses.first_mut().map_or(std::ptr::null_mut(), std::ptr::from_mut),
        p_vendor_infos: notes.first_mut().map_or(std::ptr::null_mut(), std::ptr::from_mut),
        ..Default::default()
    };
    counts.vendor_binary_size = 0;
    // SAFETY: there is room for what was counted. An incomplete answer is still worth keeping.
    let _ = unsafe { ask(device, &mut counts, &mut info) };

    let mut fault = info.description_as_c_str().unwrap_or_default().to_string_lossy().into_owned();
    for it in addresses {
        write!(
            fault,
            "; {:?} at {:#x}, to within {} bytes",
            it.address_type, it.reported_address, it.address_precision
        )
        .ok()?;
    }
    for it in notes {
        let note = it.description_as_c_str().unwrap_or_default().to_string_lossy();
        write!(
            fault,
            "; {note} (code {:#x}, data {:#x})",
            it.vendor_fault_code, it.vendor_fault_data
        )
        .ok()?;
    }
    Some(fault)
}
