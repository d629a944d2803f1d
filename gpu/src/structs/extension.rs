//! The extension's two functions, which ash lacks. Its structs cross the boundary as bytes, through
//! the tables in `cluster::host`.

use std::ffi::{CStr, c_void};
use std::marker::PhantomData;

use ash::vk;
use cluster::host::{BuildSizes, CommandsInfo, INPUT_OFFSET, InputInfo, OP_INPUT_OFFSET};
use cluster::layout::{Layout, Struct};
use cluster::{Input, Parameters, UnknownValue};

pub const GET_SIZES: &CStr = c"vkGetClusterAccelerationStructureBuildSizesNV";
pub const BUILD: &CStr = c"vkCmdBuildClusterAccelerationStructureIndirectNV";

pub type GetSizesFn = unsafe extern "system" fn(vk::Device, *const c_void, *mut c_void);
pub type BuildFn = unsafe extern "system" fn(vk::CommandBuffer, *const c_void);

pub const fn structure_type<T: Struct>() -> vk::StructureType {
    match T::LAYOUT.structure_type {
        Some(value) => vk::StructureType::from_raw(value as i32),
        None => panic!("only host structs have an sType"),
    }
}

/// Copies the fields alone, since padding may be uninitialised. A null pointer gives zeros.
unsafe fn field_bytes(layout: &Layout, pointer: *const c_void) -> Vec<u8> {
    let mut bytes = vec![0; layout.size];
    for range in layout.fields().map(|field| field.byte_range()).filter(|_| !pointer.is_null()) {
        // SAFETY: the caller passes a struct of this layout, and the range lies inside it.
        let field = unsafe {
            std::slice::from_raw_parts(pointer.byte_add(range.start).cast(), range.len())
        };
        bytes[range].copy_from_slice(field);
    }
    bytes
}

/// # Safety
/// `pointer` is null or points at the C struct that `T` stands for.
pub unsafe fn read<T: Struct>(pointer: *const c_void) -> T {
    // SAFETY: as this function's own.
    T::read(&unsafe { field_bytes(T::LAYOUT, pointer) })
}

/// Fills in an output struct, leaving its `sType` and `pNext`.
///
/// # Safety
/// `pointer` points at a writable C struct of the kind that `T` stands for.
pub unsafe fn write<T: Struct>(pointer: *mut c_void, value: &T) {
    let bytes = value.to_bytes();
    for range in T::LAYOUT.fields().map(|field| field.byte_range()) {
        // SAFETY: the range lies inside the struct.
        unsafe {
            pointer
                .byte_add(range.start)
                .copy_from(bytes[range.clone()].as_ptr().cast(), range.len())
        };
    }
}

/// # Safety
/// `pointer` points at a valid `VkClusterAccelerationStructureInputInfoNV`.
pub unsafe fn read_input(pointer: *const c_void) -> Result<Input, UnknownValue> {
    // SAFETY: `opInput` points at the struct that `opType` calls for.
    unsafe {
        let limits = pointer.byte_add(OP_INPUT_OFFSET).cast::<*const c_void>().read();
        Input::new(read(pointer), |layout| field_bytes(layout, limits))
    }
}

/// # Safety
/// `pointer` points at a valid `VkClusterAccelerationStructureCommandsInfoNV`.
pub unsafe fn read_parameters(pointer: *const c_void) -> Result<Parameters, UnknownValue> {
    // SAFETY: `input` is a member of that struct.
    unsafe {
        Ok(Parameters { input: read_input(pointer.byte_add(INPUT_OFFSET))?, info: read(pointer) })
    }
}

/// A host struct in C's layout and alignment.
pub struct Raw<T> {
    words: Vec<u64>,
    of: PhantomData<T>,
}

fn aligned(bytes: &[u8]) -> Vec<u64> {
    bytemuck::pod_collect_to_vec(bytes)
}

impl<T: Struct> Raw<T> {
    pub fn new(value: &T) -> Self {
        Self { words: aligned(&value.to_bytes()), of: PhantomData }
    }

    pub fn value(&self) -> T {
        T::read(bytemuck::cast_slice(&self.words))
    }

    pub fn as_mut_ptr(&mut self) -> *mut c_void {
        self.words.as_mut_ptr().cast()
    }
}

/// A device's entry points.
#[derive(Clone, Copy)]
pub struct Functions {
    pub get_sizes: GetSizesFn,
    pub build: BuildFn,
}

impl Functions {
    /// # Safety
    /// `find` returns the Vulkan function of the given name, or `None`.
    pub unsafe fn load(find: impl Fn(&CStr) -> vk::PFN_vkVoidFunction) -> Option<Self> {
        type Void = unsafe extern "system" fn();
        // SAFETY: these are the functions' signatures.
        unsafe {
            Some(Self {
                get_sizes: std::mem::transmute::<Void, GetSizesFn>(find(GET_SIZES)?),
                build: std::mem::transmute::<Void, BuildFn>(find(BUILD)?),
            })
        }
    }

    /// # Safety
    /// These are the functions of `device`.
    pub unsafe fn sizes(&self, device: vk::Device, input: &Input) -> BuildSizes {
        let limits = aligned(&input.limits.to_bytes());
        let mut info = Raw::<InputInfo>::new(&input.info());
        info.words[OP_INPUT_OFFSET / 8] = limits.as_ptr().expose_provenance() as u64;
        let mut sizes = Raw::new(&BuildSizes::default());
        // SAFETY: all three structs are whole and outlive the call.
        unsafe { (self.get_sizes)(device, info.as_mut_ptr(), sizes.as_mut_ptr()) };
        sizes.value()
    }

    /// # Safety
    /// `commands` is being recorded, on the device that these functions belong to.
    pub(crate) unsafe fn record(&self, commands: vk::CommandBuffer, parameters: &Parameters) {
        let limits = aligned(&parameters.input.limits.to_bytes());
        let input = aligned(&parameters.input.info().to_bytes());
        let mut info = Raw::<CommandsInfo>::new(&parameters.info);
        info.words[INPUT_OFFSET / 8..][..input.len()].copy_from_slice(&input);
        info.words[(INPUT_OFFSET + OP_INPUT_OFFSET) / 8] =
            limits.as_ptr().expose_provenance() as u64;
        // SAFETY: both structs are whole and outlive the call.
        unsafe { (self.build)(commands, info.as_mut_ptr()) };
    }
}
