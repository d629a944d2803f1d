//! A driver's account of a lost device, from `VK_EXT_device_fault`.

use std::ffi::{CStr, FromBytesUntilNulError};

use ash::{ext, vk};
use cluster::{Address, AddressRange};

use super::device::Device;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceFault {
    pub description: String,
    pub addresses: Vec<FaultAddress>,
    /// Each vendor's entry, with its code and data.
    pub vendor_notes: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FaultAddress {
    /// What happened there, such as "invalid read".
    pub kind: &'static str,
    pub address: Address,
    /// The true address is somewhere in this range.
    pub range: AddressRange,
}

impl FaultAddress {
    fn new(info: &vk::DeviceFaultAddressInfoEXT) -> Self {
        type Type = vk::DeviceFaultAddressTypeEXT;
        let kind = match info.address_type {
            Type::READ_INVALID => "invalid read",
            Type::WRITE_INVALID => "invalid write",
            Type::EXECUTE_INVALID => "invalid execution",
            Type::INSTRUCTION_POINTER_UNKNOWN => "running instruction",
            Type::INSTRUCTION_POINTER_INVALID => "invalid instruction",
            Type::INSTRUCTION_POINTER_FAULT => "faulting instruction",
            _ => "fault",
        };
        let precision = info.address_precision.max(1);
        let range = Address(info.reported_address & !(precision - 1)).range(precision);
        Self { kind, address: Address(info.reported_address), range }
    }
}

fn text(text: Result<&CStr, FromBytesUntilNulError>) -> String {
    text.unwrap_or_default().to_string_lossy().into_owned()
}

impl Device {
    /// Why the device was lost, if its driver says. Only for a device that has been lost.
    pub fn fault(&self) -> Option<DeviceFault> {
        if !self.extras.fault_reports {
            return None;
        }
        let functions = ext::device_fault::Device::new(&self.vulkan.instance, &self.gpu.device);
        let get = functions.fp().get_device_fault_info_ext;
        let device = self.gpu.device.handle();
        let mut counts = vk::DeviceFaultCountsEXT::default();
        // SAFETY: the extension is on, and this only asks for the counts.
        unsafe { get(device, &mut counts, std::ptr::null_mut()) }.result().ok()?;

        let mut addresses = vec![Default::default(); counts.address_info_count as usize];
        let mut vendor = vec![Default::default(); counts.vendor_info_count as usize];
        counts.vendor_binary_size = 0;
        let mut info = vk::DeviceFaultInfoEXT::default();
        if !addresses.is_empty() {
            info.p_address_infos = addresses.as_mut_ptr();
        }
        if !vendor.is_empty() {
            info.p_vendor_infos = vendor.as_mut_ptr();
        }
        // SAFETY: each array is as long as its count.
        let result = unsafe { get(device, &mut counts, &mut info) };
        let vendor_note = |it: &vk::DeviceFaultVendorInfoEXT| {
            let description = text(it.description_as_c_str());
            format!(
                "{description} (code {:#x}, data {:#x})",
                it.vendor_fault_code, it.vendor_fault_data
            )
        };
        addresses.truncate(counts.address_info_count as usize);
        vendor.truncate(counts.vendor_info_count as usize);
        [vk::Result::SUCCESS, vk::Result::INCOMPLETE].contains(&result).then(|| DeviceFault {
            description: text(info.description_as_c_str()),
            addresses: addresses.iter().map(FaultAddress::new).collect(),
            vendor_notes: vendor.iter().map(vendor_note).collect(),
        })
    }
}
