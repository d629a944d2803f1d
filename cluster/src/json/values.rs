//! The JSON forms of addresses, numbers, structs and devices.

use crate::identities::{Address, ObjectId};
use crate::record::Input;
use crate::trace::Device;
use crate::vk::Position;
use crate::vk::layout::{Kind, Layout, Struct};
use serde_json::{Map, Value, json};

pub fn address(address: Address) -> Value {
    address.to_string().into()
}

pub fn object(id: ObjectId) -> Value {
    json!({"command": id.command.0, "index": id.record.0})
}

/// The exact value, so that it reads back bit for bit as a float or as a double.
pub fn float(value: f32) -> Value {
    match value {
        f32::INFINITY => "Infinity".into(),
        f32::NEG_INFINITY => "-Infinity".into(),
        _ if value.is_nan() => "NaN".into(),
        _ => f64::from(value).into(),
    }
}

/// Nine coordinates for each.
pub fn triangles(triangles: impl Iterator<Item = [Position; 3]>) -> Value {
    triangles
        .map(|corners| corners.as_flattened().iter().copied().map(float).collect::<Value>())
        .collect()
}

/// A Vulkan struct under its own member names, nested as in C.
pub fn members(layout: &Layout, bytes: &[u8]) -> Value {
    let mut members = Value::Object(Map::new());
    for field in layout.fields() {
        let raw = field.get(bytes);
        *field.name.split('.').fold(&mut members, |outer, name| &mut outer[name]) = match field.kind
        {
            Kind::Address => address(Address(raw)),
            _ => raw.into(),
        };
    }
    members
}

pub fn vulkan_struct<T: Struct>(value: &T) -> Value {
    members(T::LAYOUT, &value.to_bytes())
}

pub fn input(input: &Input) -> Value {
    let [mut info, limits] = input.structs().map(|(layout, bytes)| members(layout, &bytes));
    info["opInput"] = limits;
    info
}

pub fn device(device: &Device) -> Value {
    json!({
        "name": device.name,
        "vendorID": device.vendor_id,
        "deviceID": device.device_id,
        "apiVersion": device.api_version,
        "driverVersion": device.driver_version,
        "driverName": device.driver_name,
        "driverInfo": device.driver_info,
        "extensionRevision": device.extension_revision,
        "properties": (device.extension_revision > 0).then(|| vulkan_struct(&device.properties)),
    })
}

/// Adds the keys of one object to another.
pub fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

#[cfg(test)]
mod tests {
    use super::float;

    #[test]
    fn floats_read_back_bit_for_bit() {
        // The third is one of the few whose shortest form changes when it is read through a double.
        for bits in [0x8000_0000, 1, 0x15ae_43fd, 0x3dcc_cccd, 0x7f7f_ffff] {
            let text = float(f32::from_bits(bits)).to_string();
            assert_eq!(text.parse::<f32>().unwrap().to_bits(), bits);
            assert_eq!((text.parse::<f64>().unwrap() as f32).to_bits(), bits);
        }
        assert_eq!(
            [f32::NAN, f32::INFINITY, f32::NEG_INFINITY].map(float),
            ["NaN", "Infinity", "-Infinity"]
        );
    }
}
