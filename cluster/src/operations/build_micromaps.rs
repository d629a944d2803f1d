//! Building an array of opacity micromaps. Its contents are the descriptions, and then the bits of each.

use super::definition::{
    Code, Content, Definition, LimitsStruct, NO_ARRAYS, names_no_objects, only_flags,
};
use crate::record::{Operation, Strided};
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{MicromapInfo, MicromapTriangle, MicromapUsage};

pub(super) static DEFINITION: Definition = Definition {
    name: "build_micromaps",
    title: "Build micromaps",
    code: Code::Own(3),
    record: MicromapInfo::LAYOUT,
    limits: LimitsStruct::None,
    parts: &[MicromapUsage::LAYOUT],
    content: Content::Micromaps,
    source: None,
    array: NO_ARRAYS,
    set_named_objects: names_no_objects,
    compared_as: Operation::BuildMicromaps,
    is_compared: only_flags,
};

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
