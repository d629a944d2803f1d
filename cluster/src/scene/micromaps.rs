//! An array of opacity micromaps. Its contents are the descriptions, and then the bits of each.

use super::structs::{MicromapInfo, MicromapTriangle, MicromapUsage};
use crate::layout::Struct;
use crate::{Problem, Record, Strided};

/// Each micromap with its bits.
pub type Micromaps = Vec<(MicromapTriangle, Vec<u8>)>;

/// The `VkMicromapTriangleEXT` that a build reads.
pub fn micromap_descriptions(info: &MicromapInfo, usages: &[MicromapUsage]) -> Strided {
    let count = usages.iter().map(|usage| usage.count).fold(0, u32::saturating_add);
    Strided::first(info.triangles, info.triangle_stride as u32, 8, count)
}

impl MicromapTriangle {
    /// Its bits, as bytes. No format has more than 2 bits, and no device more than 12 levels.
    pub fn data(&self, info: &MicromapInfo) -> Strided {
        let bits = self.format.min(2) << (2 * self.level.min(12));
        Strided::first(info.data.offset(self.offset.into()), 0, 1, bits.div_ceil(8))
    }
}

impl Record<'_> {
    pub fn micromap_usages(&self) -> Vec<MicromapUsage> {
        self.parts().map(|part| MicromapUsage::read(part[0].1)).collect()
    }

    /// Decodes a record that builds micromaps.
    pub fn micromaps(&self) -> Result<Micromaps, Problem> {
        let (info, mut piece) = (self.info::<MicromapInfo>(), self.pieces());
        let descriptions = piece();
        micromap_descriptions(&info, &self.micromap_usages())
            .check_whole("triangleArray", descriptions)?;
        let micromap = |(index, bytes): (usize, &[u8])| {
            let (triangle, bits) = (MicromapTriangle::read(bytes), piece());
            triangle
                .data(&info)
                .check_whole("data", bits)
                .map_err(|it| it.within("micromap", index))?;
            Ok((triangle, bits.to_vec()))
        };
        descriptions.chunks_exact(8).enumerate().map(micromap).collect()
    }
}
