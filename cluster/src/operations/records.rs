//! What the definitions say about a record of any operation.

use super::build_top_level::Instance;
use super::definition::Content;
use super::mesh_input::{MeshInput, REACHED_VERTICES_ONLY};
use crate::identities::Address;
use crate::record::{Record, Source};
use crate::vk::ObjectKind;
use crate::vk::layout::{Layout, Struct};
use crate::vk::records::{InstantiateInfo, TriangleInfo};
use crate::vk::scene_structs::{InstancesInfo, MicromapUsage, RangeInfo};

impl<'a> Record<'a> {
    /// The members of a record that builds a CLAS or a template from triangles.
    pub(crate) fn triangle_info(&self) -> Option<TriangleInfo> {
        matches!(self.input.content(), Content::Cluster | Content::Template).then(|| self.info())
    }

    /// The members of a record that instantiates a template.
    pub(crate) fn instantiate_info(&self) -> Option<InstantiateInfo> {
        matches!(self.input.content(), Content::Instantiation).then(|| self.info())
    }

    /// Where the vertex with index 0 is, for a record that has vertices.
    pub fn vertex_buffer(&self) -> Option<Address> {
        let of_triangles = self.triangle_info().map(|info| info.vertex_buffer);
        of_triangles.or_else(|| Some(self.instantiate_info()?.vertex_buffer))?.non_null()
    }

    /// The opacity micromaps that a CLAS or template record names.
    pub fn micromap_array(&self) -> Option<Address> {
        self.triangle_info()?.micromap_array.non_null()
    }

    /// The host structs of each geometry, or of each kind of micromap.
    pub fn parts(&self) -> impl Iterator<Item = Vec<(&'static Layout, &'a [u8])>> + use<'a> {
        let layouts = self.input.operation.definition().parts;
        let mut rest = self.arrays[Source::Structs];
        std::iter::from_fn(move || {
            let part = layouts.iter().map(|&layout| Some((layout, rest.split_off(..layout.size)?)));
            part.collect::<Option<Vec<_>>>().filter(|part| !part.is_empty())
        })
    }

    /// One for each geometry of an ordinary BLAS. Each has three pieces of contents, one for each array,
    /// and each array selects the elements that its piece holds.
    pub fn mesh_inputs(&self) -> Vec<MeshInput> {
        let mut meshes = self.declared_mesh_inputs();
        let mut piece = self.pieces();
        let pieces: Vec<_> = meshes.iter().map(|_| [piece(), piece(), piece()]).collect();
        let has_reached_only = piece() == REACHED_VERTICES_ONLY;
        for (mesh, [indices, ..]) in meshes.iter_mut().zip(pieces) {
            mesh.select_vertices(has_reached_only.then_some(indices));
        }
        meshes
    }

    /// One for each geometry of an ordinary BLAS, from its host structs alone: all that the build may read.
    pub fn declared_mesh_inputs(&self) -> Vec<MeshInput> {
        let Content::Meshes(read_geometry) = self.input.content() else { return Vec::new() };
        let read = |part: Vec<(_, &[u8])>| {
            let structs: Vec<_> = part.into_iter().map(|(_, bytes)| bytes).collect();
            read_geometry(&structs)
        };
        self.parts().map(read).collect()
    }

    pub fn micromap_usages(&self) -> Vec<MicromapUsage> {
        self.parts().map(|part| MicromapUsage::read(part[0].1)).collect()
    }

    pub(crate) fn has_instances(&self) -> bool {
        matches!(self.input.content(), Content::Instances)
    }

    /// The host structs that say where a TLAS's instances are.
    pub fn instances_info(&self) -> Option<(InstancesInfo, RangeInfo)> {
        if !self.has_instances() {
            return None;
        }
        let part = self.parts().next()?;
        Some((Struct::read(part[0].1), Struct::read(part[1].1)))
    }

    /// The instances of a TLAS, up to the first that could not be read.
    pub fn instances(&self) -> impl Iterator<Item = Instance> + use<'a> {
        let bytes = if self.has_instances() { self.pieces()() } else { &[] };
        bytes.as_chunks().0.iter().copied().map(Instance)
    }

    /// The object that the record moves, instantiates or asks about. Other records have none.
    pub fn source_object(&self) -> Option<(Address, ObjectKind)> {
        (self.input.operation.definition().source.as_ref()?.read)(self)
    }

    /// Every address at which the record expects an object.
    pub fn named_objects(&self) -> impl Iterator<Item = (Address, ObjectKind)> + use<'a> {
        let clusters = self.references().map(|address| (address, ObjectKind::Cluster));
        let micromaps = self.micromap_array().map(|address| (address, ObjectKind::Micromaps));
        let bottom_levels =
            self.instances().map(|it| (it.info().reference, ObjectKind::BottomLevel));
        self.source_object().into_iter().chain(micromaps).chain(clusters).chain(bottom_levels)
    }
}
