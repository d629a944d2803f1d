//! Makes the values that stand in for the original ones. Each follows from its number alone, except that a
//! coordinate which is NaN or infinite stays so.

use cluster::scene::IDENTITY;

use super::detail::{Detail, Value};

/// Generated positions are within 1 of the origin, so copies that are this far apart do not meet.
const INSTANCE_SPACING: f32 = 2.0;
const INSTANCES_IN_A_ROW: usize = 32;

/// The bytes of the generated value with this number. Bounds reach `bounds_reach` from the origin.
pub fn replacement(original: &Value, number: usize, bounds_reach: f32) -> Vec<u8> {
    let size = original.bytes.len();
    let mut bytes = match original.detail {
        Detail::Name => return Vec::new(),
        Detail::Position => position(original, number),
        Detail::Bounds => floats(original, [[-bounds_reach; 3], [bounds_reach; 3]].as_flattened()),
        Detail::Transform => floats(original, transform(number).as_flattened()),
        Detail::Micromap => (0..size).map(|byte| noise(number, byte) as u8).collect(),
        Detail::ClusterId | Detail::InstanceNumber => (number as u32 + 1).to_le_bytes().into(),
        // Any other might be above a declared limit, or be one geometry too many.
        Detail::GeometryIndex => Vec::new(),
    };
    bytes.resize(size, 0);
    bytes
}

/// Bits that look random, from the finaliser of SplitMix64.
fn noise(number: usize, part: usize) -> u64 {
    let mut bits = ((number as u64 + 1) << 24 ^ part as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// The generated number, unless the original is not finite. A NaN loses its payload.
fn unless_special(original: f32, generated: f32) -> f32 {
    match original {
        _ if original.is_nan() => f32::NAN,
        _ if original.is_infinite() => original,
        _ => generated,
    }
}

fn floats(original: &Value, generated: &[f32]) -> Vec<u8> {
    let originals = original.bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
    originals
        .zip(generated)
        .flat_map(|(old, &new)| unless_special(old, new).to_le_bytes())
        .collect()
}

fn transform(number: usize) -> [[f32; 4]; 3] {
    let row = INSTANCES_IN_A_ROW;
    let cell = [number % row, number / row % row, number / row / row];
    let mut rows = IDENTITY;
    for (row, cell) in rows.iter_mut().zip(cell) {
        row[3] = INSTANCE_SPACING * (cell + 1) as f32;
    }
    rows
}

/// A point within 1 of the origin, in the original's format. Bytes of an unknown format become 0.
fn position(original: &Value, number: usize) -> Vec<u8> {
    let Some(format) = original.vertex_format() else { return Vec::new() };
    if !format.name().ends_with("SFLOAT") {
        // Any bits are a normalised number.
        return noise(number, 0).to_le_bytes().into();
    }
    let mut bytes = Vec::new();
    for (axis, old) in format.decode(&original.bytes).into_iter().enumerate() {
        let fraction = (noise(number, axis) >> 40) as f32 / (1 << 24) as f32;
        let new = unless_special(old, 0.5 + fraction / 2.0);
        match format.component_size() {
            2 => bytes.extend(half_bits(new).to_le_bytes()),
            4 => bytes.extend(new.to_le_bytes()),
            _ => bytes.extend(f64::from(new).to_le_bytes()),
        }
    }
    bytes
}

/// A 16-bit float, for a number from 0.5 to 1 or one that is not finite.
fn half_bits(value: f32) -> u16 {
    const ONE_HALF: u16 = 0x3800;
    match value {
        _ if value.is_nan() => 0x7e00,
        f32::INFINITY => 0x7c00,
        f32::NEG_INFINITY => 0xfc00,
        _ => ONE_HALF + ((value - 0.5) * 2048.0) as u16,
    }
}

#[cfg(test)]
mod tests {
    use cluster::VertexFormat;

    use super::*;

    #[test]
    fn positions_of_every_format_are_finite_near_the_origin_and_differ() {
        for &format in VertexFormat::ALL {
            let bytes = vec![0x11; format.position_size() as usize];
            let original = Value { detail: Detail::Position, format: format.to_vulkan(), bytes };
            let [first, second] = [0, 1].map(|it| format.decode(&replacement(&original, it, 2.0)));
            assert_ne!(first, second, "{}", format.name());
            assert!(first.iter().all(|it| it.abs() <= 1.0), "{}: {first:?}", format.name());
        }
    }

    #[test]
    fn a_half_that_is_not_finite_stays_so() {
        let bytes = [0x7e01_u16, 0xfc00, 0x4500].iter().flat_map(|it| it.to_le_bytes()).collect();
        let original = Value { detail: Detail::Position, format: 90, bytes };
        let [x, y, z] = original.vertex_format().unwrap().decode(&replacement(&original, 0, 2.0));
        assert!(x.is_nan() && y == f32::NEG_INFINITY && (0.5..=1.0).contains(&z));
    }
}
