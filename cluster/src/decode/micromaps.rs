//! Decoding an array of opacity micromaps.

use crate::operations::micromap_descriptions;
use crate::record::{Problem, Record};
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{MicromapInfo, MicromapTriangle};

/// Each micromap with its bits.
pub type Micromaps = Vec<(MicromapTriangle, Vec<u8>)>;

impl Record<'_> {
    /// Decodes a record that builds micromaps.
    pub fn micromaps(&self) -> Result<Micromaps, Problem> {
        let info = self.info::<MicromapInfo>();
        let mut piece = self.pieces();
        let descriptions = piece();
        micromap_descriptions(&info, &self.micromap_usages())
            .check_whole("triangleArray", descriptions)?;
        let micromap = |(index, bytes): (usize, &[u8])| {
            let triangle = MicromapTriangle::read(bytes);
            let bits = piece();
            triangle
                .data(&info)
                .check_whole("data", bits)
                .map_err(|it| it.within("micromap", index))?;
            Ok((triangle, bits.to_vec()))
        };
        descriptions.chunks_exact(8).enumerate().map(micromap).collect()
    }
}
