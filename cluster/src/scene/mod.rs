//! The commands around clusters: TLAS, ordinary BLAS and micromap builds, copies, and ray tracing.
//!
//! Each structure is one record, whose bytes are a host struct. [`Source::Structs`] has the host
//! structs that it points at, and [`Source::Contents`] the device memory that it reads, in pieces.

mod instances;
mod mesh;
mod micromaps;
pub mod structs;

pub(crate) use instances::set_references;
pub use instances::{INSTANCE_SIZE, Instance, instance_array};
pub use mesh::{Mesh, MeshInput, NO_INDICES, TRIANGLES};
pub use micromaps::{Micromaps, micromap_descriptions};

use self::structs::{
    BuffersNv, GeometryNv, InstancesInfo, MicromapUsage, RangeInfo, TrianglesInfo, TrianglesNv,
};
use crate::layout::{Layout, Struct};
use crate::{Operation, Record, Source};

/// Three rows of four: a linear map, then a translation.
pub type Transform = [[f32; 4]; 3];

pub const IDENTITY: Transform = [[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, 0.0]];

pub fn columns(transform: &Transform) -> [[f32; 3]; 4] {
    std::array::from_fn(|column| transform.map(|row| row[column]))
}

fn read_transform(bytes: &[u8]) -> Option<Transform> {
    let words: &[[u8; 4]; 12] = bytes.as_chunks().0.first_chunk()?;
    Some([0, 4, 8].map(|row| std::array::from_fn(|column| f32::from_le_bytes(words[row + column]))))
}

/// Adds a piece to the bytes of [`Source::Contents`]: its length in 32 bits, then itself.
pub fn push_piece(contents: &mut Vec<u8>, piece: &[u8]) {
    contents.extend((piece.len() as u32).to_le_bytes());
    contents.extend(piece);
}

impl<'a> Record<'a> {
    /// Never ends: a piece that is missing is empty.
    pub fn pieces(&self) -> impl FnMut() -> &'a [u8] + use<'a> {
        let mut rest = self.arrays[Source::Contents];
        move || {
            let Some((length, after)) = rest.split_first_chunk() else { return &[] };
            let piece;
            (piece, rest) = after.split_at(after.len().min(u32::from_le_bytes(*length) as usize));
            piece
        }
    }

    /// The host structs of each geometry, or of each kind of micromap.
    pub fn parts(&self) -> impl Iterator<Item = Vec<(&'static Layout, &'a [u8])>> + use<'a> {
        let layouts: &[&Layout] = match self.input.operation {
            Operation::BuildTopLevel => &[InstancesInfo::LAYOUT, RangeInfo::LAYOUT],
            Operation::BuildMeshes => &[TrianglesInfo::LAYOUT, RangeInfo::LAYOUT],
            Operation::BuildMeshesNv => {
                &[TrianglesNv::LAYOUT, BuffersNv::LAYOUT, GeometryNv::LAYOUT]
            }
            Operation::BuildMicromaps => &[MicromapUsage::LAYOUT],
            _ => &[],
        };
        let mut rest = self.arrays[Source::Structs];
        std::iter::from_fn(move || {
            let part = layouts.iter().map(|&layout| Some((layout, rest.split_off(..layout.size)?)));
            part.collect::<Option<Vec<_>>>().filter(|part| !part.is_empty())
        })
    }
}
