//! The kinds of thing that scrubbing replaces.

use cluster::VertexFormat;

/// A kind of value that scrubbing replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Detail {
    /// Of the application, the engine or a buffer; a debug label; or the text of a fault or a gap.
    Name,
    /// A template's bounding box limit.
    Bounds,
    Position,
    /// Of a TLAS instance, or of a geometry in an ordinary BLAS.
    Transform,
    /// The bits of one opacity micromap.
    Micromap,
    /// `clusterID` or `clusterIdOffset`.
    ClusterId,
    GeometryIndex,
    /// An instance's custom index, or its offset in the shader binding table.
    InstanceNumber,
}

impl Detail {
    /// In the order in which they are tried. Bounds come before positions, since generated positions would
    /// lie outside the original bounds.
    pub const ALL: &'static [Self] = &[
        Self::Name,
        Self::Bounds,
        Self::Position,
        Self::Transform,
        Self::Micromap,
        Self::ClusterId,
        Self::GeometryIndex,
        Self::InstanceNumber,
    ];

    /// Its plural takes an s.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Bounds => "bounding box limit",
            Self::Position => "vertex position",
            Self::Transform => "transform",
            Self::Micromap => "micromap",
            Self::ClusterId => "cluster ID",
            Self::GeometryIndex => "geometry index value",
            Self::InstanceNumber => "instance number",
        }
    }

    /// Its key in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Self::Name => "names",
            Self::Bounds => "bounds",
            Self::Position => "positions",
            Self::Transform => "transforms",
            Self::Micromap => "micromaps",
            Self::ClusterId => "clusterIds",
            Self::GeometryIndex => "geometryIndices",
            Self::InstanceNumber => "instanceNumbers",
        }
    }
}

/// One value of the original. Equal values are replaced alike wherever they are, so records that share a
/// vertex still agree on it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Value {
    pub detail: Detail,
    /// The `VkFormat` of a position.
    pub format: u32,
    pub bytes: Vec<u8>,
}

impl Value {
    pub fn vertex_format(&self) -> Option<VertexFormat> {
        VertexFormat::from_vulkan(self.format)
    }

    /// The largest finite coordinate of a position, without its sign.
    pub fn magnitude(&self) -> f32 {
        let position = self.vertex_format().map(|format| format.decode(&self.bytes));
        let coordinates = position.unwrap_or_default().into_iter().filter(|it| it.is_finite());
        coordinates.map(f32::abs).fold(0.0, f32::max)
    }
}
