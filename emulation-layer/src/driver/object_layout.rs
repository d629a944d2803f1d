//! The header and element sizes of an emulated object.

use bytemuck::{Pod, Zeroable};
use cluster::{Geometry, ObjectKind};

pub const MAGIC: u32 = u32::from_le_bytes(*b"clas");

pub const HEADER_SIZE: u64 = size_of::<Header>() as u64;

/// Three 16-bit corners and a geometry word.
pub const TRIANGLE_SIZE: u64 = 10;

/// Among a triangle's geometry flags.
pub const CULL_DISABLE: u32 = 1;

pub const REFERENCE_SIZE: u64 = 8;

/// A CLAS stores positions, and a template stores index values.
pub fn vertex_size(kind: ObjectKind) -> u64 {
    if kind == ObjectKind::Cluster { 12 } else { 4 }
}

pub fn word_of_geometry(geometry: Geometry) -> u32 {
    geometry.index | geometry.flags << 24
}

pub fn geometry_of_word(word: u32) -> Geometry {
    Geometry { index: word & 0xff_ffff, flags: word >> 24 }
}

#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Header {
    /// Of all bytes after itself.
    pub checksum: u64,
    pub magic: u32,
    pub size: u32,
    pub kind: u16,
    pub truncate_bits: u16,
    pub cluster_id: u32,
    /// References, in a BLAS.
    pub triangles: u32,
    pub vertices: u32,
}
