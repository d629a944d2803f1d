//! What an update has to keep of the build before it.

#[derive(Clone, Default, PartialEq, Eq)]
pub struct BuildShape {
    pub flags: u32,
    pub geometries: Vec<GeometryShape>,
}

/// One geometry of an ordinary BLAS, or the instances of a TLAS.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct GeometryShape {
    pub kind: u32,
    pub flags: u32,
    pub vertex_format: u32,
    pub max_vertex: u32,
    pub index_type: u32,
    pub has_transform: bool,
    pub primitive_count: u32,
    /// Absent unless all of them could be read, and the build allows updates.
    pub hash_of_indices: Option<u64>,
    /// The numbers of the inactive triangles or instances, ascending. Absent unless all could be read.
    pub inactive: Option<Vec<u32>>,
}
