//! Enough of `VK_NV_ray_tracing` to create and build a BLAS of triangles, which a KHR TLAS can name.
//! Each is an ordinary BLAS of the layer's own, built from positions that the host has converted.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use ash::vk;
use ash::vk::Handle;
use cluster::scene::MeshInput;
use cluster::{Address, Position};
use gpu::layer::{Layer, Provided, array, tell};
use gpu::scene_structs::geometry_nv;
use gpu::{AccelerationStructure, Buffer, Gpu, Place, hook_by_name};

use crate::device::Emulation;
use crate::fault::{At, Cause, Fault};
use crate::memory::Memory;
use crate::recording::Step;

pub const EXTENSION: Provided = Provided {
    name: ash::nv::ray_tracing::NAME,
    revision: ash::nv::ray_tracing::SPEC_VERSION,
    features: None,
    // The limits on geometries and triangles. Those on pipelines and instances are 0.
    properties: Some((
        vk::StructureType::PHYSICAL_DEVICE_RAY_TRACING_PROPERTIES_NV,
        &[0, 0, 0, 0, 0xff_ffff, 0, 0, 0, 0x1fff_ffff, 0, 0],
    )),
    functions: &[
        c"vkCreateAccelerationStructureNV",
        c"vkDestroyAccelerationStructureNV",
        c"vkGetAccelerationStructureMemoryRequirementsNV",
        c"vkBindAccelerationStructureMemoryNV",
        c"vkGetAccelerationStructureHandleNV",
        c"vkCmdBuildAccelerationStructureNV",
    ],
};

pub const LIMITS: &str =
    "the emulated VK_NV_ray_tracing creates and builds BLAS of triangles, and that is all";

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateAccelerationStructureNV" => create, vk::PFN_vkCreateAccelerationStructureNV;
        "vkDestroyAccelerationStructureNV" => destroy, vk::PFN_vkDestroyAccelerationStructureNV;
        "vkGetAccelerationStructureMemoryRequirementsNV" => requirements, vk::PFN_vkGetAccelerationStructureMemoryRequirementsNV;
        "vkBindAccelerationStructureMemoryNV" => bind, vk::PFN_vkBindAccelerationStructureMemoryNV;
        "vkGetAccelerationStructureHandleNV" => reference, vk::PFN_vkGetAccelerationStructureHandleNV;
        "vkCmdBuildAccelerationStructureNV" => record, vk::PFN_vkCmdBuildAccelerationStructureNV;
    }
}

pub struct Structure {
    ordinary: AccelerationStructure,
    /// The most triangles of each geometry.
    counts: Vec<u32>,
}

pub struct Build {
    structure: Option<Arc<Structure>>,
    /// `None` if a buffer has no address.
    meshes: Option<Vec<MeshInput>>,
}

unsafe fn meshes(
    info: &vk::AccelerationStructureInfoNV<'_>,
    address: impl Fn(vk::Buffer) -> Option<Address>,
) -> Option<Vec<MeshInput>> {
    let mesh =
        |geometry| geometry_nv(geometry, &address).map(|(a, b, c)| MeshInput::of_nv(&a, &b, &c));
    // SAFETY: the caller passes a valid struct.
    unsafe { array(info.p_geometries, info.geometry_count) }.iter().map(mesh).collect()
}

impl Build {
    pub fn run(&self, gpu: &Arc<Gpu>, mut memory: Memory<'_>) -> Result<(), Fault> {
        let place = || "vkCmdBuildAccelerationStructureNV".to_owned();
        let (Some(structure), Some(meshes)) = (&self.structure, &self.meshes) else {
            return Err(Cause::Other("its structure or one of its buffers is unknown")).at(place);
        };
        let (mut positions, mut counts) = (Vec::<[Position; 3]>::new(), Vec::new());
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
            Buffer::new(gpu, structure.ordinary.scratch_size(), Place::Device).at(place)?;
        let mut geometries = gpu::packed_geometries(vertices.address(), &counts);
        geometries
            .iter_mut()
            .zip(meshes)
            .for_each(|(it, mesh)| it.flags = vk::GeometryFlagsKHR::from_raw(mesh.flags));
        memory
            .submitter()
            .run(|recorder| {
                structure.ordinary.build(recorder, &geometries, &counts, scratch.address())
            })
            .at(place)
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::AccelerationStructureCreateInfoNV<'_>,
    _: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureNV,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let (layer, info, meshes, created) = unsafe {
        (
            Emulation::of(device),
            &*info,
            meshes(&(*info).info, |_| Some(Address::NULL)),
            &mut *created,
        )
    };
    if info.info.ty != vk::AccelerationStructureTypeNV::BOTTOM_LEVEL || info.compacted_size != 0 {
        tell(format!("a TLAS or a compacted structure cannot be created: {LIMITS}"));
        return vk::Result::ERROR_FEATURE_NOT_PRESENT;
    }
    let counts: Vec<_> = meshes.iter().flatten().map(|mesh| mesh.triangle_count).collect();
    let (level, flags) = (vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL, Default::default());
    let geometries = gpu::packed_geometries(Address::NULL, &counts);
    let Ok(ordinary) =
        AccelerationStructure::new(&layer.shared.gpu, level, flags, &geometries, &counts)
    else {
        return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
    };
    layer.shared.structures.lock().note_address(ordinary.handle(), ordinary.address());
    *created = Handle::from_raw(ordinary.handle().as_raw());
    layer.nv_structures.insert(*created, Arc::new(Structure { ordinary, counts }));
    vk::Result::SUCCESS
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    structure: vk::AccelerationStructureNV,
    _: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the argument is that of a valid call.
    let layer = unsafe { Emulation::of(device) };
    if let Some((_, structure)) = layer.nv_structures.remove(&structure) {
        layer.shared.structures.lock().forget(structure.ordinary.handle());
    }
}

/// The layer uses none of the program's memory, so it asks for a little of the first type.
unsafe extern "system" fn requirements(
    _: vk::Device,
    _: *const vk::AccelerationStructureMemoryRequirementsInfoNV<'_>,
    output: *mut vk::MemoryRequirements2<'_>,
) {
    // SAFETY: the argument is that of a valid call.
    unsafe {
        (*output).memory_requirements =
            vk::MemoryRequirements { size: 256, alignment: 256, memory_type_bits: 1 }
    }
}

unsafe extern "system" fn bind(
    _: vk::Device,
    _: u32,
    _: *const vk::BindAccelerationStructureMemoryInfoNV<'_>,
) -> vk::Result {
    vk::Result::SUCCESS
}

unsafe extern "system" fn reference(
    device: vk::Device,
    structure: vk::AccelerationStructureNV,
    size: usize,
    output: *mut c_void,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let known = Emulation::of(device).nv_structures.get(&structure);
        let bytes = known.map_or(0, |it| it.ordinary.address().0).to_le_bytes();
        output.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), size.min(bytes.len()));
    }
    vk::Result::SUCCESS
}

/// An update is a new build.
unsafe extern "system" fn record(
    handle: vk::CommandBuffer,
    info: *const vk::AccelerationStructureInfoNV<'_>,
    _instances: vk::Buffer,
    _offset: vk::DeviceSize,
    _update: vk::Bool32,
    destination: vk::AccelerationStructureNV,
    _source: vk::AccelerationStructureNV,
    _scratch: vk::Buffer,
    _scratch_offset: vk::DeviceSize,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(handle);
        let structure = layer.nv_structures.get(&destination).map(|it| Arc::clone(&it));
        let meshes = meshes(&*info, |buffer| layer.shared.space.lock().address(buffer));
        layer.recordings.split(handle, Step::Nv(Arc::new(Build { structure, meshes })));
    }
}
