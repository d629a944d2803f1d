//! `gpu`, without its `layer` module.

use std::ffi::{CStr, c_void};
use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::time::Duration;

use ash::vk;
use cluster::host::BuildSizes;
use cluster::layout::Struct;
use cluster::scene::Micromaps;
use cluster::scene::structs::{BuffersNv, GeometryNv, MicromapInfo, MicromapUsage, TrianglesNv};
use cluster::{Address, Input, Parameters, UnknownValue};
use gpu::extension::{
    BUILD, BuildFn, Functions, GET_SIZES, GetSizesFn, Raw, read, read_input, read_parameters,
    structure_type, write,
};
use gpu::scene_structs::{as_table, either, geometry_nv, micromap_build};
use gpu::{
    AccelerationStructure, Adapter, Buffer, Device, Error, Gpu, Micromap, Pipeline, Place,
    RayPipeline, Rays, Recorder, Submitter, Timer, VALIDATION_LAYER, Vulkan, Wants, hook_by_name,
    instances_geometry, packed_geometries, tell_once,
};

const _: &CStr = GET_SIZES;
const _: &CStr = BUILD;
const _: fn(GetSizesFn) -> unsafe extern "system" fn(vk::Device, *const c_void, *mut c_void) =
    |it| it;
const _: fn(BuildFn) -> unsafe extern "system" fn(vk::CommandBuffer, *const c_void) = |it| it;

const fn call_structure_type<T: Struct>() -> vk::StructureType {
    structure_type::<T>()
}

unsafe fn call_read<T: Struct>(pointer: *const c_void) -> T {
    unsafe { read::<T>(pointer) }
}

unsafe fn call_write<T: Struct>(pointer: *mut c_void, value: &T) {
    unsafe { write::<T>(pointer, value) }
}

const _: unsafe fn(*const c_void) -> Result<Input, UnknownValue> = read_input;
const _: unsafe fn(*const c_void) -> Result<Parameters, UnknownValue> = read_parameters;

implements!(Raw<u8>: Send, Sync);
fn raw_members<T: Struct>() {
    let _: fn(&T) -> Raw<T> = Raw::<T>::new;
    let _: fn(&Raw<T>) -> T = Raw::<T>::value;
    let _: fn(&mut Raw<T>) -> *mut c_void = Raw::<T>::as_mut_ptr;
}

all_fields!(Functions { get_sizes: GetSizesFn, build: BuildFn });
implements!(Functions: Send, Sync, Copy);
fn functions_members() {
    unsafe fn load(find: impl Fn(&CStr) -> vk::PFN_vkVoidFunction) -> Option<Functions> {
        unsafe { Functions::load(find) }
    }
}

fn call_as_table<T: Struct, V>(value: &V) -> T {
    as_table::<T, V>(value)
}

unsafe fn call_either<'a, T>(
    direct: *const T,
    pointers: *const *const T,
    count: u32,
) -> Vec<&'a T> {
    unsafe { either::<T>(direct, pointers, count) }
}

fn call_geometry_nv(
    geometry: &vk::GeometryNV<'_>,
    address: impl Fn(vk::Buffer) -> Option<Address>,
) -> Option<(TrianglesNv, BuffersNv, GeometryNv)> {
    geometry_nv(geometry, address)
}

const _: unsafe fn(&vk::MicromapBuildInfoEXT<'_>) -> (MicromapInfo, Vec<MicromapUsage>) =
    micromap_build;

implements!(AccelerationStructure: Send, Sync);
fn acceleration_structure_members() {
    let _: fn(
        &Arc<Gpu>,
        vk::AccelerationStructureTypeKHR,
        vk::BuildAccelerationStructureFlagsKHR,
        &[vk::AccelerationStructureGeometryKHR<'_>],
        &[u32],
    ) -> gpu::Result<AccelerationStructure> = AccelerationStructure::new;
    let _: fn(&AccelerationStructure) -> vk::AccelerationStructureKHR =
        AccelerationStructure::handle;
    let _: fn(&AccelerationStructure) -> u64 = AccelerationStructure::scratch_size;
    let _: fn(&AccelerationStructure) -> Address = AccelerationStructure::address;
    let _: fn(
        &AccelerationStructure,
        &Recorder<'_>,
        &[vk::AccelerationStructureGeometryKHR<'_>],
        &[u32],
        Address,
    ) = AccelerationStructure::build;
}

const _: fn(Address, bool) -> vk::AccelerationStructureGeometryKHR<'static> = instances_geometry;
const _: fn(Address, &[u32]) -> Vec<vk::AccelerationStructureGeometryKHR<'static>> =
    packed_geometries;

some_fields! { Adapter {
    description: cluster::Device, device_type: vk::PhysicalDeviceType, max_push_size: u32,
}}
implements!(Adapter: Send, Sync);
fn adapter_members() {
    let _: fn(&Adapter, &CStr) -> Option<u32> = Adapter::revision;
    let _: fn(&Adapter) -> bool = Adapter::has_clusters;
    let _: fn(&Adapter) -> bool = Adapter::has_ray_tracing;
}

implements!(Vulkan: Send, Sync);
fn vulkan_members() {
    let _: fn(&CStr) -> gpu::Result<Arc<Vulkan>> = Vulkan::new;
    let _: fn(&CStr, bool) -> gpu::Result<Arc<Vulkan>> = Vulkan::with_validation;
    let _: fn(&Vulkan) -> Vec<String> = Vulkan::take_messages;
    let _: fn(&Vulkan) -> gpu::Result<Vec<Adapter>> = Vulkan::adapters;
}

implements!(Buffer: Send, Sync);
fn buffer_members() {
    let _: fn(&Arc<Gpu>, u64, Place) -> gpu::Result<Buffer> = Buffer::new;
    let _: fn(&Arc<Gpu>, &[u8]) -> gpu::Result<Buffer> = Buffer::holding;
    let _: fn(&Buffer) -> Address = Buffer::address;
    let _: fn(&Buffer) -> u64 = Buffer::size;
    let _: fn(&Buffer, u64, &[u8]) = Buffer::write;
    let _: fn(&Buffer, u64, &mut [u8]) = Buffer::read_into;
    let _: unsafe fn(&Buffer, u64, usize) -> &[u32] = Buffer::words;
    let _: fn(&Buffer, u64) -> &AtomicU32 = Buffer::shared_word;
    fn read<T: bytemuck::Pod>(it: &Buffer, offset: u64, count: usize) -> Vec<T> {
        Buffer::read::<T>(it, offset, count)
    }
}

all_variants!(Place { Device, Upload, Readback });
implements!(Place: Send, Sync, Copy, Debug, Eq);

implements!(Recorder<'static>: Send, Sync);
fn recorder_members<'a>() {
    let _: fn(&Recorder<'a>, vk::AccelerationStructureBuildGeometryInfoKHR<'_>, &[u32]) =
        Recorder::<'a>::build_structure;
}
fn recorder_members_2<'a>() {
    let _: unsafe fn(&'a Gpu, vk::CommandBuffer) -> Recorder<'a> = Recorder::<'a>::new;
    let _: fn(&Recorder<'a>) = Recorder::<'a>::barrier;
    let _: fn(&Recorder<'a>, &Pipeline, u16, u32) = Recorder::<'a>::dispatch_row;
    let _: fn(&Recorder<'a>, &Pipeline, (&Buffer, u64)) = Recorder::<'a>::dispatch_indirect;
    let _: fn(&Recorder<'a>, (&Buffer, u64), (&Buffer, u64), u64) = Recorder::<'a>::copy;
    let _: fn(&Recorder<'a>, &Buffer, u32) = Recorder::<'a>::fill;
    fn dispatch<'a>(
        it: &Recorder<'a>,
        pipeline: &Pipeline,
        push: &impl bytemuck::NoUninit,
        groups: u32,
    ) {
        Recorder::<'a>::dispatch(it, pipeline, push, groups)
    }
}

implements!(Submitter: Send, Sync);
fn submitter_members() {
    let _: unsafe fn(&Arc<Gpu>, vk::Queue, u32) -> gpu::Result<Submitter> = Submitter::new;
    fn run(it: &mut Submitter, record: impl FnOnce(&Recorder<'_>)) -> gpu::Result<()> {
        Submitter::run(it, record)
    }
}

implements!(Pipeline: Send, Sync);
fn pipeline_members() {
    let _: fn(&Arc<Gpu>, &[u8], usize, &[u32]) -> gpu::Result<Pipeline> = Pipeline::new;
}

some_fields!(Gpu { device: ash::Device, acceleration: ash::khr::acceleration_structure::Device });
implements!(Gpu: Send, Sync);
fn gpu_members() {
    let _: unsafe fn(
        &Gpu,
        vk::CommandPool,
        vk::CommandBufferLevel,
    ) -> ash::prelude::VkResult<vk::CommandBuffer> = Gpu::allocate_command_buffer;
    let _: unsafe fn(&Gpu, u32) -> ash::prelude::VkResult<vk::Queue> = Gpu::first_queue;
}

all_variants! { Error {
    NoLoader, NoDriver, NoClusterExtension, NoRayTracing, NoValidationLayer, NoSuchGpu(usize),
    DeviceLost, Allocation(gpu_allocator::AllocationError), Vulkan(vk::Result),
}}
implements! {
    Error: Send, Sync, std::error::Error, From<gpu_allocator::AllocationError>,
        From<vk::Result>
}
fn error_members() {
    let _: fn(&Error) -> bool = Error::is_no_device;
}

const _: fn(gpu::Result<u8>) -> Result<u8, Error> = |it| it;

implements!(Micromap: Send, Sync);
fn micromap_members() {
    let _: fn(
        &Device,
        (&mut Submitter, &Timer),
        u32,
        &[MicromapUsage],
        &Micromaps,
    ) -> gpu::Result<Option<Micromap>> = Micromap::build;
    let _: fn(&Micromap) -> Address = Micromap::address;
}

some_fields!(Device { gpu: Arc<Gpu>, description: cluster::Device, tools: Vec<String> });
implements!(Device: Send, Sync);
fn device_members() {
    let _: fn(&Arc<Vulkan>, Wants) -> gpu::Result<(Device, Submitter)> = Device::open;
    let _: fn(&Device) -> bool = Device::has_clusters;
    let _: fn(&Device, &Input) -> BuildSizes = Device::sizes;
    let _: fn(&Device, &Recorder<'_>, &Parameters) = Device::record;
}

all_variants!(Rays { Query, Pipeline });
implements!(Rays: Send, Sync, Copy, Debug, Eq);

all_fields!(Wants { gpu: Option<usize>, clusters: bool, rays: Option<Rays> });
implements!(Wants: Send, Sync, Copy);

implements!(RayPipeline: Send, Sync);
fn ray_pipeline_members() {
    let _: fn(&Device, [&[u8]; 3], usize) -> gpu::Result<RayPipeline> = RayPipeline::new;
    fn trace(it: &RayPipeline, recorder: &Recorder<'_>, push: &impl bytemuck::NoUninit, rays: u32) {
        RayPipeline::trace(it, recorder, push, rays)
    }
}

implements!(Timer: Send, Sync);
fn timer_members() {
    let _: usize = Timer::CAPACITY;
    let _: fn(&Device) -> gpu::Result<Timer> = Timer::new;
    let _: fn(&Timer, usize) -> gpu::Result<Option<Duration>> = Timer::time;
    fn measure(it: &Timer, recorder: &Recorder<'_>, stretch: usize, work: impl FnOnce()) {
        Timer::measure(it, recorder, stretch, work)
    }
}

const _: &CStr = VALIDATION_LAYER;
