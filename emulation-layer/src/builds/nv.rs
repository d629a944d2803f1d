//! A BLAS of `VK_NV_ray_tracing` is an ordinary BLAS of the layer's own, built from positions that the
//! host has converted.

use std::sync::Arc;

use ash::vk;
use cluster::Position;
use cluster::scene::MeshInput;
use gpu::{AccelerationStructure, Buffer, Gpu, MemoryKind};

use crate::fault::{At, Cause, Fault};
use crate::memory::access::Memory;

pub struct NvStructure {
    pub ordinary: AccelerationStructure,
    /// The most triangles of each geometry.
    pub counts: Vec<u32>,
}

pub struct NvBuild {
    pub structure: Option<Arc<NvStructure>>,
    /// `None` if a buffer has no address.
    pub meshes: Option<Vec<MeshInput>>,
}

impl NvBuild {
    pub fn run(&self, gpu: &Arc<Gpu>, mut memory: Memory<'_>) -> Result<(), Fault> {
        let place = || "vkCmdBuildAccelerationStructureNV".to_owned();
        let (Some(structure), Some(meshes)) = (&self.structure, &self.meshes) else {
            return Err(Cause::Other("its structure or one of its buffers is unknown")).at(place);
        };
        let mut positions = Vec::<[Position; 3]>::new();
        let mut counts = Vec::new();
        for (index, input) in meshes.iter().enumerate() {
            let mut read = || -> Result<_, Cause> {
                if structure.counts.get(index).is_none_or(|&most| input.triangle_count > most) {
                    return Err(Cause::Other("it is larger than the structure was created for"));
                }
                let [a, b, c] = input.arrays.each_ref().map(|array| memory.gather(array));
                Ok(input.decode([&a?, &b?, &c?])?.triangles)
            };
            let triangles = read().at(|| format!("{}, geometry {index}", place()))?;
            counts.push(triangles.len() as u32);
            // A triangle that is not finite is inactive, and on lavapipe would spoil the whole BLAS.
            let is_finite =
                |triangle: &[Position; 3]| triangle.as_flattened().iter().all(|x| x.is_finite());
            positions.extend(
                triangles
                    .into_iter()
                    .map(|it| if is_finite(&it) { it } else { Default::default() }),
            );
        }
        counts.resize(structure.counts.len(), 0);

        let vertices = Buffer::holding(gpu, bytemuck::cast_slice(&positions)).at(place)?;
        let scratch =
            Buffer::new(gpu, structure.ordinary.scratch_size(), MemoryKind::Device).at(place)?;
        let mut geometries = gpu::packed_geometries(vertices.address(), &counts);
        for (it, mesh) in geometries.iter_mut().zip(meshes) {
            it.flags = vk::GeometryFlagsKHR::from_raw(mesh.flags);
        }
        memory
            .submitter()
            .run(|recorder| {
                structure.ordinary.build(recorder, &geometries, &counts, scratch.address())
            })
            .at(place)
    }
}
