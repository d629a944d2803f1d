//! What a CLAS and a template hold.

use std::sync::Arc;

use crate::identities::ClusterId;
use crate::vk::Position;

/// The geometry index and flags that a triangle ends up with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub index: u32,
    pub flags: u32,
}

impl Geometry {
    pub const OPAQUE: u32 = 4;

    /// Modulo 2^24, which suits both a signed and an unsigned reading of `geometryIndexOffset`.
    pub fn plus(self, index: u32, flags: u32) -> Self {
        Self { index: self.index.wrapping_add(index) & 0xff_ffff, flags: self.flags | flags }
    }
}

/// All of a cluster but its positions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Template {
    pub id: ClusterId,
    pub truncate_bits: u32,
    /// The different index values, ascending. They address an instantiation's vertices unchanged.
    pub vertex_indices: Arc<[u32]>,
    /// Each triangle, as positions in `vertex_indices`.
    pub corners: Vec<[u16; 3]>,
    pub geometry: Vec<Geometry>,
}

/// What a CLAS holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Cluster {
    pub id: ClusterId,
    /// After conversion and truncation.
    pub positions: Vec<Position>,
    /// Each triangle, as positions in `positions`.
    pub corners: Vec<[u16; 3]>,
    pub geometry: Vec<Geometry>,
}
