//! The bytes of an emulated CLAS, template or BLAS. They live in the program's buffers under a
//! checksum, so overwriting any part of an object destroys it, as on a real GPU.

use bytemuck::Pod;
use cluster::{Address, Cluster, ClusterId, Geometry, ObjectKind, Problem, Template};
use xxhash_rust::xxh3::xxh3_64;

use crate::driver::object_layout::{
    HEADER_SIZE, Header, MAGIC, geometry_of_word, vertex_size, word_of_geometry,
};
use crate::driver::profile::Profile;
use crate::fault::Cause;
use crate::memory::access::Memory;

pub struct Object<Bytes = Vec<u8>> {
    bytes: Bytes,
}

impl Object {
    fn new(kind: ObjectKind, size: u64, header: Header, parts: &[&[u8]]) -> Self {
        let header = Header { magic: MAGIC, size: size as u32, kind: kind as u16, ..header };
        let mut bytes = Vec::with_capacity(size as usize);
        bytes.extend(bytemuck::bytes_of(&header));
        for part in parts {
            bytes.extend(*part);
        }
        bytes.resize(size as usize, 0);
        let checksum = xxh3_64(&bytes[8..]);
        bytes[..8].copy_from_slice(&checksum.to_le_bytes());
        Self { bytes }
    }

    /// `declared_vertices` may overstate; the size follows it, so that it matches a size query.
    fn of_triangles(
        profile: &Profile,
        kind: ObjectKind,
        header: Header,
        declared_vertices: u32,
        vertices: &[u8],
        corners: &[[u16; 3]],
        geometry: &[Geometry],
    ) -> Self {
        let count = (vertices.len() as u64 / vertex_size(kind)) as u32;
        let size = profile.size_of_triangles(
            kind,
            corners.len() as u64,
            count.max(declared_vertices).into(),
        );
        let words: Vec<u32> = geometry.iter().copied().map(word_of_geometry).collect();
        let header = Header { triangles: corners.len() as u32, vertices: count, ..header };
        Self::new(
            kind,
            size,
            header,
            &[vertices, bytemuck::cast_slice(&words), bytemuck::cast_slice(corners)],
        )
    }

    pub fn of_cluster(profile: &Profile, cluster: &Cluster, declared_vertices: u32) -> Self {
        let header = Header { cluster_id: cluster.id.0, ..Header::default() };
        let positions = bytemuck::cast_slice(&cluster.positions);
        Self::of_triangles(
            profile,
            ObjectKind::Cluster,
            header,
            declared_vertices,
            positions,
            &cluster.corners,
            &cluster.geometry,
        )
    }

    pub fn of_template(profile: &Profile, template: &Template, declared_vertices: u32) -> Self {
        let header = Header {
            cluster_id: template.id.0,
            truncate_bits: template.truncate_bits as u16,
            ..Header::default()
        };
        let indices = bytemuck::cast_slice(&template.vertex_indices);
        Self::of_triangles(
            profile,
            ObjectKind::Template,
            header,
            declared_vertices,
            indices,
            &template.corners,
            &template.geometry,
        )
    }

    pub fn of_bottom_level(profile: &Profile, references: &[Address]) -> Self {
        let addresses: Vec<u64> = references.iter().map(|address| address.0).collect();
        let size = profile.size_of_bottom_level(references.len() as u64);
        let header = Header { triangles: references.len() as u32, ..Header::default() };
        Self::new(ObjectKind::BottomLevel, size, header, &[bytemuck::cast_slice(&addresses)])
    }

    pub fn of_micromaps() -> Self {
        Self::new(ObjectKind::Micromaps, HEADER_SIZE, Header::default(), &[])
    }
}

impl<'a> Object<&'a [u8]> {
    /// Fails unless an intact object of the expected kind is at `address`.
    pub fn load(
        memory: &'a mut Memory<'_>,
        address: Address,
        expected: ObjectKind,
    ) -> Result<Self, Cause> {
        let missing = Problem::NoObject { expected, address };
        let header = memory.read(address.range(HEADER_SIZE))?.ok_or(missing.clone())?;
        let header: Header = bytemuck::pod_read_unaligned(header);
        if header.magic != MAGIC || u64::from(header.size) < HEADER_SIZE {
            return Err(missing.into());
        }
        let bytes = memory.read(address.range(header.size.into()))?;
        let intact = bytes.filter(|bytes| xxh3_64(&bytes[8..]) == header.checksum);
        match (intact, ObjectKind::from_number(header.kind.into())) {
            (Some(bytes), Some(found)) if found == expected => Ok(Self { bytes }),
            (Some(_), Some(found)) => Err(Problem::WrongKind { expected, found, address }.into()),
            _ => Err(missing.into()),
        }
    }

    pub fn into_owned(self) -> Object {
        Object { bytes: self.bytes.to_vec() }
    }
}

impl<Bytes: AsRef<[u8]>> Object<Bytes> {
    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_ref()
    }

    pub fn size(&self) -> u64 {
        self.bytes().len() as u64
    }

    fn header(&self) -> Header {
        bytemuck::pod_read_unaligned(&self.bytes()[..HEADER_SIZE as usize])
    }

    /// Of a CLAS or template.
    pub fn cluster_id(&self) -> ClusterId {
        ClusterId(self.header().cluster_id)
    }

    /// Equal for objects with equal contents.
    pub fn checksum(&self) -> u64 {
        self.header().checksum
    }

    fn triangle_parts<Vertex: Pod>(&self) -> (Vec<Vertex>, Vec<Geometry>, Vec<[u16; 3]>) {
        let header = self.header();
        let mut body = &self.bytes()[HEADER_SIZE as usize..];
        let vertices = take(&mut body, header.vertices);
        let geometry =
            take(&mut body, header.triangles).into_iter().map(geometry_of_word).collect();
        (vertices, geometry, take(&mut body, header.triangles))
    }

    pub fn cluster(&self) -> Cluster {
        let (positions, geometry, corners) = self.triangle_parts();
        Cluster { id: ClusterId(self.header().cluster_id), positions, corners, geometry }
    }

    pub fn template(&self) -> Template {
        let header = self.header();
        let (vertex_indices, geometry, corners) = self.triangle_parts();
        let id = ClusterId(header.cluster_id);
        let truncate_bits = header.truncate_bits.into();
        Template { id, truncate_bits, vertex_indices: vertex_indices.into(), corners, geometry }
    }

    pub fn references(&self) -> Vec<Address> {
        take(&mut &self.bytes()[HEADER_SIZE as usize..], self.header().triangles)
            .into_iter()
            .map(Address)
            .collect()
    }
}

fn take<T: Pod>(body: &mut &[u8], count: u32) -> Vec<T> {
    bytemuck::pod_collect_to_vec(
        body.split_off(..count as usize * size_of::<T>()).unwrap_or_default(),
    )
}
