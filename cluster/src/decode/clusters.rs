//! Decoding the records that build a CLAS or a template.

use super::{Cluster, Geometry, Template};
use crate::identities::ClusterId;
use crate::record::{Problem, Record, Source, Strided, distinct};
use crate::vk::Position;
use crate::vk::layout::Struct;
use crate::vk::records::{GeometryWord, InstantiateInfo, TriangleInfo};

/// Clears the low bits of each coordinate.
pub fn truncated(position: Position, bits: u32) -> Position {
    let kept = u32::MAX.checked_shl(bits).unwrap_or(0);
    position.map(|value| f32::from_bits(value.to_bits() & kept))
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

        Ok(Self {
            id: info.cluster_id,
            truncate_bits: info.truncate_bits,
            vertex_indices: vertex_indices.into(),
            corners,
            geometry,
        })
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
        let format = self.input.vertex_format().ok();
        let packed = self.arrays[Source::Vertices];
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
