//! The entries of the tables, which the host writes and rewritten shaders read as words.

use bytemuck::{Pod, Zeroable};
use cluster::{Address, Position};

/// Instance entries come in pages of this many.
pub const PAGE_LENGTH: u32 = 256;

/// A custom index has 24 bits.
pub const CUSTOM_INDEX_MASK: u32 = (1 << 24) - 1;

/// The layer's own custom indices start here. An ordinary instance with a lower one is left as it is.
pub const FIRST_OWN_INDEX: u32 = 1 << 23;

#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct InstanceEntry {
    /// 0 where the driver's custom index and instance index are the program's own.
    pub is_replaced: u32,
    pub custom_index: u32,
    pub instance_index: u32,
    pub triangles: TriangleTable,
}

/// Words that start with the offset of each geometry's first [`Triangle`], in words. The triangles follow.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct TriangleTable {
    /// Low word first. Shaders read the first [`Triangle`]'s worth of words even for an ordinary BLAS.
    pub address: [u32; 2],
    /// 0 for an ordinary BLAS.
    pub geometry_count: u32,
    pub word_count: u32,
}

/// Also the input of the proxy's build, as three vertices with a stride of 16 bytes.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Triangle {
    pub first: Position,
    pub cluster_id: u32,
    pub second: Position,
    pub geometry_index: u32,
    pub third: Position,
    /// Within its cluster.
    pub primitive_index: u32,
}

pub const fn words_in<T>() -> u32 {
    (size_of::<T>() / 4) as u32
}

pub fn address_words(address: Address) -> [u32; 2] {
    [address.0 as u32, (address.0 >> 32) as u32]
}
