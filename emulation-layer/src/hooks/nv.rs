//! Enough of `VK_NV_ray_tracing` to create and build a BLAS of triangles, which a KHR TLAS can name.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use ash::vk;
use ash::vk::Handle;
use cluster::Address;
use cluster::scene::MeshInput;
use gpu::layer::{Layer, ProvidedExtension, array, tell};
use gpu::scene_structs::geometry_nv;
use gpu::{AccelerationStructure, hook_by_name};

use crate::builds::nv::{NvBuild, NvStructure};
use crate::device::Emulation;
use crate::recording::step::Step;

pub const EXTENSION: ProvidedExtension = ProvidedExtension {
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

unsafe fn meshes(
    info: &vk::AccelerationStructureInfoNV<'_>,
    address: impl Fn(vk::Buffer) -> Option<Address>,
) -> Option<Vec<MeshInput>> {
    let mesh =
        |geometry| geometry_nv(geometry, &address).map(|(a, b, c)| MeshInput::of_nv(&a, &b, &c));
    // SAFETY: the caller passes a valid struct.
    unsafe { array(info.p_geometries, info.geometry_count) }.iter().map(mesh).collect()
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::AccelerationStructureCreateInfoNV<'_>,
    _: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureNV,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Emulation::of(device) };
    // SAFETY: as above.
    let info = unsafe { &*info };
    // SAFETY: as above.
    let meshes = unsafe { meshes(&info.info, |_| Some(Address::NULL)) };
    // SAFETY: as above.
    let created = unsafe { &mut *created };
    if info.info.ty != vk::AccelerationStructureTypeNV::BOTTOM_LEVEL || info.compacted_size != 0 {
        tell(format!("a TLAS or a compacted structure cannot be created: {LIMITS}"));
        return vk::Result::ERROR_FEATURE_NOT_PRESENT;
    }
    let counts: Vec<_> = meshes.iter().flatten().map(|mesh| mesh.triangle_count).collect();
    let level = vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL;
    let flags = Default::default();
    let geometries = gpu::packed_geometries(Address::NULL, &counts);
    let Ok(ordinary) =
        AccelerationStructure::new(&layer.shared.gpu, level, flags, &geometries, &counts)
    else {
        return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
    };
    layer.shared.structures.lock().note_address(ordinary.handle(), ordinary.address());
    *created = Handle::from_raw(ordinary.handle().as_raw());
    layer.nv_structures.insert(*created, Arc::new(NvStructure { ordinary, counts }));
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
        layer.shared.structures.lock().forget(structure.ordinary.handle(), |_| false);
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
        layer.recordings.split(handle, Step::Nv(Arc::new(NvBuild { structure, meshes })));
    }
}
