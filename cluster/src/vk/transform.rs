//! `VkTransformMatrixKHR`.

/// Three rows of four: a linear map, then a translation.
pub type Transform = [[f32; 4]; 3];

pub const IDENTITY: Transform = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];

pub fn columns(transform: &Transform) -> [[f32; 3]; 4] {
    std::array::from_fn(|column| transform.map(|row| row[column]))
}

pub(crate) fn read_transform(bytes: &[u8]) -> Option<Transform> {
    let words: &[[u8; 4]; 12] = bytes.as_chunks().0.first_chunk()?;
    Some([0, 4, 8].map(|row| std::array::from_fn(|column| f32::from_le_bytes(words[row + column]))))
}
