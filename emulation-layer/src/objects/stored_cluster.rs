//! Reads the triangles of a CLAS in place.

use std::ops::Range;

use cluster::{ClusterId, Geometry, Position};

use crate::driver::object_layout::{HEADER_SIZE, Header, geometry_of_word};

#[derive(Clone, Copy)]
pub struct StoredCluster<'a> {
    pub id: ClusterId,
    positions: &'a [[u8; 12]],
    geometry: &'a [[u8; 4]],
    corners: &'a [[u8; 6]],
}

impl<'a> StoredCluster<'a> {
    /// `bytes` starts with an intact CLAS.
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let (header, mut body) = bytes.split_at(HEADER_SIZE as usize);
        let header: Header = bytemuck::pod_read_unaligned(header);
        Self {
            id: ClusterId(header.cluster_id),
            positions: take(&mut body, header.vertices),
            geometry: take(&mut body, header.triangles),
            corners: take(&mut body, header.triangles),
        }
    }

    pub fn first_position(&self) -> Position {
        self.positions.first().map_or([0.0; 3], |&it| bytemuck::cast(it))
    }

    pub fn is_finite(&self) -> bool {
        let coordinates = self.positions.as_flattened().as_chunks().0.iter();
        // With no early exit, this is vectorised.
        coordinates.fold(true, |all, &it| all & f32::from_le_bytes(it).is_finite())
    }

    #[inline]
    pub fn triangle(&self, index: usize) -> [Position; 3] {
        let [a, b, c]: [u16; 3] = bytemuck::cast(self.corners[index]);
        let position = |corner: u16| bytemuck::cast(self.positions[usize::from(corner)]);
        [position(a), position(b), position(c)]
    }

    /// The ranges of neighbouring triangles that have the same geometry.
    pub fn geometry_runs(&self) -> impl Iterator<Item = (Geometry, Range<usize>)> + use<'a> {
        self.geometry.chunk_by(PartialEq::eq).scan(0, |end, run| {
            let start = std::mem::replace(end, *end + run.len());
            Some((geometry_of_word(u32::from_le_bytes(run[0])), start..*end))
        })
    }
}

fn take<'a, const SIZE: usize>(body: &mut &'a [u8], count: u32) -> &'a [[u8; SIZE]] {
    body.split_off(..count as usize * SIZE).unwrap_or_default().as_chunks().0
}
