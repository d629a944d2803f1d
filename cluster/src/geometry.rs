//! The triangles that records describe.

use std::sync::Arc;

use crate::batch::distinct;
use crate::layout::Struct;
use crate::records::{GeometryWord, InstantiateInfo, TriangleInfo};
use crate::{ClusterId, Problem, Record, Source, Strided};

pub type Position = [f32; 3];

/// Clears the low bits of each coordinate.
pub fn truncated(position: Position, bits: u32) -> Position {
    let kept = u32::MAX.checked_shl(bits).unwrap_or(0);
    position.map(|value| f32::from_bits(value.to_bits() & kept))
}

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

impl Template {
    /// Decodes a record that builds a template or a CLAS.
    pub fn decode(record: &Record<'_>) -> Result<Self, Problem> {
        let info: TriangleInfo = record.info();
        let triangles = info.triangle_count as usize;
        if triangles > 0 && info.index_buffer.is_null() {
            return Err(Problem::Null { field: Source::Indices.name() });
        }
        record.check_array(Source::Indices, None)?;
        record.check_array(Source::GeometryWords, None)?;

        let indices = record.indices();
        let vertex_indices = distinct(&indices);
        let corner = |index: u32| vertex_indices.partition_point(|&other| other < index) as u16;
        let corners = indices.as_chunks().0.iter().map(|triangle| triangle.map(corner)).collect();

        let base = Geometry { index: info.base_geometry_index, flags: info.base_geometry_flags };
        let words = record.arrays[Source::GeometryWords].chunks_exact(4).map(GeometryWord::read);
        let mut geometry: Vec<_> = words.map(|word| base.plus(word.index, word.flags)).collect();
        geometry.resize(triangles, base);

        let (id, truncate_bits) = (info.cluster_id, info.truncate_bits);
        Ok(Self { id, truncate_bits, vertex_indices: vertex_indices.into(), corners, geometry })
    }

    /// The record's positions for this template's vertices, converted and truncated.
    fn positions(&self, record: &Record<'_>) -> Result<Vec<Position>, Problem> {
        if self.vertex_indices.is_empty() {
            return Ok(Vec::new());
        }
        let array = record.array(Source::Vertices, Some(self))?;
        let array = array.ok_or(Problem::Null { field: Source::Vertices.name() })?;
        let packed = record.arrays[Source::Vertices];
        array.check_whole(Source::Vertices.name(), packed)?;

        let format = record.input.vertex_format()?;
        let vertices = packed.chunks_exact(array.element_size as usize).take(array.count());
        Ok(vertices.map(|vertex| truncated(format.decode(vertex), self.truncate_bits)).collect())
    }

    /// The CLAS of the record that this was decoded from.
    pub fn with_positions(self, record: &Record<'_>) -> Result<Cluster, Problem> {
        let positions = self.positions(record)?;
        Ok(Cluster { id: self.id, positions, corners: self.corners, geometry: self.geometry })
    }

    /// The ID of the CLAS that a record makes from this template.
    pub fn instance_id(&self, info: &InstantiateInfo) -> ClusterId {
        ClusterId(self.id.0.wrapping_add(info.cluster_id_offset))
    }

    /// Decodes a record that instantiates this template.
    pub fn instantiate(&self, record: &Record<'_>) -> Result<Cluster, Problem> {
        let info: InstantiateInfo = record.info();
        let offset = |geometry: &Geometry| geometry.plus(info.geometry_index_offset, 0);
        Ok(Cluster {
            id: self.instance_id(&info),
            positions: self.positions(record)?,
            corners: self.corners.clone(),
            geometry: self.geometry.iter().map(offset).collect(),
        })
    }
}

impl<'a> Record<'a> {
    /// Each position of the vertex array that could be read, converted and not truncated, with its index.
    pub fn positions<'b>(
        &self,
        array: &'b Strided,
    ) -> impl Iterator<Item = (u32, Position)> + use<'a, 'b> {
        let (format, packed) = (self.input.vertex_format().ok(), self.arrays[Source::Vertices]);
        let vertices = packed.chunks_exact(array.element_size as usize).take(array.count());
        vertices.enumerate().filter_map(move |(at, it)| Some((array.index(at), format?.decode(it))))
    }
}

impl Cluster {
    /// Decodes a record that builds a CLAS.
    pub fn decode(record: &Record<'_>) -> Result<Self, Problem> {
        Template::decode(record)?.with_positions(record)
    }

    pub fn triangles(&self) -> impl Iterator<Item = [Position; 3]> {
        self.corners.iter().map(|corners| corners.map(|corner| self.positions[usize::from(corner)]))
    }
}
