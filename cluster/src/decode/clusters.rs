//! Decoding the records that build a CLAS or a template.

use super::{Cluster, Geometry, Template};
use crate::identities::ClusterId;
use crate::record::{Problem, Record, Source, Strided, distinct};
use crate::vk::layout::Struct;
use crate::vk::records::{GeometryWord, InstantiateInfo, TriangleInfo};
use crate::vk::{Position, VertexFormat};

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

    /// The record's array of this template's vertices, if all can be read. `None` if it has no vertices.
    pub(crate) fn vertex_array(
        &self,
        record: &Record<'_>,
    ) -> Result<Option<(Strided, VertexFormat)>, Problem> {
        if self.vertex_indices.is_empty() {
            return Ok(None);
        }
        let array = record.array(Source::Vertices, Some(self))?;
        let array = array.ok_or(Problem::Null { field: Source::Vertices.name() })?;
        array.check_whole(Source::Vertices.name(), record.arrays[Source::Vertices])?;
        Ok(Some((array, record.input.vertex_format()?)))
    }

    /// The record's positions for this template's vertices, converted and truncated.
    fn positions(&self, record: &Record<'_>) -> Result<Vec<Position>, Problem> {
        let Some((array, format)) = self.vertex_array(record)? else { return Ok(Vec::new()) };
        let packed = record.arrays[Source::Vertices];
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

    /// The lowest and the highest of each coordinate of those positions. `None` unless all are finite.
    pub(crate) fn finite_bounds(&self, array: &Strided) -> Option<[Position; 2]> {
        if !self.input.vertex_format().is_ok_and(VertexFormat::is_three_floats) {
            return finite_bounds(self.positions(array).map(|(_, position)| position));
        }
        // The usual format gets a loop of its own, which need not ask about the format for each vertex.
        let coordinates = self.arrays[Source::Vertices].as_chunks::<4>().0;
        let vertices = coordinates.as_chunks::<3>().0.iter().take(array.count());
        finite_bounds(vertices.map(|vertex| vertex.map(f32::from_le_bytes)))
    }
}

fn finite_bounds(positions: impl Iterator<Item = Position>) -> Option<[Position; 2]> {
    let mut low = [f32::INFINITY; 3];
    let mut high = [f32::NEG_INFINITY; 3];
    let mut is_finite = true;
    for position in positions {
        for axis in 0..3 {
            is_finite &= position[axis].is_finite();
            low[axis] = if position[axis] < low[axis] { position[axis] } else { low[axis] };
            high[axis] = if position[axis] > high[axis] { position[axis] } else { high[axis] };
        }
    }
    is_finite.then_some([low, high])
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
