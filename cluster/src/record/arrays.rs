//! The arrays that a record points at, and which of their bytes a build reads.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::Problem;
use crate::identities::{Address, AddressRange};

/// One of the arrays that a record can point at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Indices,
    Vertices,
    GeometryWords,
    MicromapIndices,
    Bounds,
    References,
    /// These two belong to the [`scene`](crate::scene).
    Structs,
    Contents,
}

impl Source {
    /// Indices come before vertices, which are found through them.
    pub const ALL: [Self; 8] = [
        Self::Indices,
        Self::Vertices,
        Self::GeometryWords,
        Self::MicromapIndices,
        Self::Bounds,
        Self::References,
        Self::Structs,
        Self::Contents,
    ];

    /// The member of the record that holds the array's address.
    pub fn name(self) -> &'static str {
        match self {
            Self::Indices => "indexBuffer",
            Self::Vertices => "vertexBuffer",
            Self::GeometryWords => "geometryIndexAndFlagsBuffer",
            Self::MicromapIndices => "opacityMicromapIndexBuffer",
            Self::Bounds => "instantiationBoundingBoxLimit",
            Self::References => "clusterReferences",
            Self::Structs => "the host structs",
            Self::Contents => "the contents",
        }
    }
}

/// One value for each [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arrays<T>(pub [T; 8]);

impl<T> Index<Source> for Arrays<T> {
    type Output = T;

    fn index(&self, source: Source) -> &T {
        &self.0[source as usize]
    }
}

impl<T> IndexMut<Source> for Arrays<T> {
    fn index_mut(&mut self, source: Source) -> &mut T {
        &mut self.0[source as usize]
    }
}

/// Which elements of an array are read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selection {
    First(u32),
    /// Ascending and without repeats.
    Listed(Arc<[u32]>),
}

/// The elements that a build reads from one array. A trace stores them packed, in this order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strided {
    pub base: Address,
    pub stride: u32,
    pub element_size: u32,
    pub selection: Selection,
}

impl Strided {
    /// The first `count` elements. A stride of 0 means tightly packed.
    pub(crate) fn first(base: Address, stride: u32, element_size: u32, count: u32) -> Self {
        let stride = if stride == 0 { element_size } else { stride };
        Self { base, stride, element_size, selection: Selection::First(count) }
    }

    pub fn count(&self) -> usize {
        match &self.selection {
            Selection::First(count) => *count as usize,
            Selection::Listed(indices) => indices.len(),
        }
    }

    /// The index in the array of the `position`th element read.
    pub fn index(&self, position: usize) -> u32 {
        match &self.selection {
            Selection::First(_) => position as u32,
            Selection::Listed(indices) => indices[position],
        }
    }

    /// The bytes of the `position`th element read.
    pub fn element(&self, position: usize) -> AddressRange {
        let offset = u64::from(self.index(position)) * u64::from(self.stride);
        self.base.offset(offset).range(self.element_size.into())
    }

    /// Whether a byte belongs to an element that is read.
    pub fn reads(&self, address: Address) -> bool {
        let offset = address.bytes_after(self.base);
        let stride = u64::from(self.stride.max(1));
        let Ok(index) = u32::try_from(offset / stride) else { return false };
        offset % stride < self.element_size.into()
            && match &self.selection {
                Selection::First(count) => index < *count,
                Selection::Listed(indices) => indices.binary_search(&index).is_ok(),
            }
    }

    /// From the first to the last of the elements that `packed` holds.
    pub fn span(&self, packed: &[u8]) -> Option<AddressRange> {
        let last = self.element(self.count_in(packed).checked_sub(1)?);
        let first = self.element(0);
        Some(first.start.range(last.end().bytes_after(first.start)))
    }

    /// How many whole elements `packed` holds.
    pub fn count_in(&self, packed: &[u8]) -> usize {
        (packed.len() / self.element_size as usize).min(self.count())
    }

    /// Fails, naming the first element that is missing, unless `packed` holds them all.
    pub fn check_whole(&self, field: &'static str, packed: &[u8]) -> Result<(), Problem> {
        match self.count_in(packed) {
            read if read == self.count() => Ok(()),
            read => Err(Problem::Unreadable {
                field,
                element: self.index(read),
                address: self.element(read).start,
            }),
        }
    }
}

/// The different values, ascending.
pub(crate) fn distinct(indices: &[u32]) -> Vec<u32> {
    let mut sorted = indices.to_vec();
    sorted.sort_unstable();
    sorted.dedup();
    sorted
}

/// Little-endian integers of 1, 2 or 4 bytes. Any other size gives none.
pub(crate) fn integers(bytes: &[u8], size: u32) -> impl Iterator<Item = u32> {
    let bytes = if matches!(size, 1 | 2 | 4) { bytes } else { &[] };
    let value = |chunk: &[u8]| chunk.iter().rfold(0, |high, &byte| high << 8 | u32::from(byte));
    bytes.chunks_exact(size.max(1) as usize).map(value)
}
