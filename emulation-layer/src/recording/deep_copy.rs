//! Copies of what a command's pointers lead to.

use std::any::Any;
use std::ffi::c_void;

use ash::vk;
use gpu::layer::{array, chain};

/// Owns what a kept call's pointers lead to.
#[derive(Default)]
pub struct DeepCopies(Vec<Box<dyn Any>>);

impl DeepCopies {
    /// Keeps something alive whose contents are on the heap.
    pub fn keep(&mut self, owner: impl Any) {
        self.0.push(Box::new(owner));
    }

    /// Points `pointer` at a copy of its array, after `deepen` has done the same for each element.
    pub unsafe fn nested<T: Copy + 'static>(
        &mut self,
        pointer: &mut *const T,
        count: u32,
        deepen: impl Fn(&mut Self, &mut T),
    ) {
        if !pointer.is_null() {
            // SAFETY: the caller passes the length of the array.
            let mut copy = unsafe { array(*pointer, count) }.to_vec();
            for element in &mut copy {
                deepen(self, element);
            }
            *pointer = copy.as_ptr();
            self.0.push(Box::new(copy));
        }
    }

    pub unsafe fn array<T: Copy + 'static>(&mut self, pointer: &mut *const T, count: u32) {
        // SAFETY: the caller passes the length of the array.
        unsafe { self.nested(pointer, count, |_, _| {}) }
    }

    pub unsafe fn bytes(&mut self, pointer: &mut *const c_void, size: u32) {
        let mut copy = vec![std::mem::MaybeUninit::<u64>::uninit(); size.div_ceil(8) as usize];
        // SAFETY: the caller passes the size, and the copy may hold the program's uninitialised padding.
        unsafe {
            copy.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(pointer.cast(), size as usize)
        };
        *pointer = copy.as_ptr().cast();
        self.0.push(Box::new(copy));
    }

    /// Replaces a chain by a copy of its one struct of type `T`, or by nothing.
    pub unsafe fn chained<T: Copy + vk::TaggedStructure + 'static>(
        &mut self,
        head: &mut *const c_void,
        deepen: impl Fn(&mut Self, &mut T),
    ) {
        // SAFETY: the caller passes a valid chain, and a tagged struct starts like any other.
        unsafe {
            let mut found = chain::find::<T>(*head).map_or(std::ptr::null(), std::ptr::from_ref);
            self.nested(&mut found, 1, |copies, copy| {
                (*std::ptr::from_mut(copy).cast::<vk::BaseInStructure<'_>>()).p_next =
                    std::ptr::null();
                deepen(copies, copy);
            });
            *head = found.cast();
        }
    }

    pub unsafe fn writes(
        &mut self,
        writes: &mut *const vk::WriteDescriptorSet<'static>,
        count: u32,
    ) {
        // SAFETY: the array that goes with a write's type has `descriptor_count` elements.
        unsafe {
            self.nested(writes, count, |copies, write| {
                copies.chained(
                    &mut write.p_next,
                    |copies, it: &mut vk::WriteDescriptorSetAccelerationStructureKHR<'static>| {
                        copies.array(
                            &mut it.p_acceleration_structures,
                            it.acceleration_structure_count,
                        );
                    },
                );
                match Descriptor::of(write.descriptor_type) {
                    Descriptor::Image => {
                        copies.array(&mut write.p_image_info, write.descriptor_count)
                    }
                    Descriptor::Buffer => {
                        copies.array(&mut write.p_buffer_info, write.descriptor_count)
                    }
                    Descriptor::TexelView => {
                        copies.array(&mut write.p_texel_buffer_view, write.descriptor_count)
                    }
                    Descriptor::Chained => {}
                }
            });
        }
    }
}

/// Where a write keeps descriptors of some type.
pub enum Descriptor {
    Image,
    Buffer,
    TexelView,
    Chained,
}

impl Descriptor {
    pub fn of(kind: vk::DescriptorType) -> Self {
        match kind {
            vk::DescriptorType::UNIFORM_BUFFER
            | vk::DescriptorType::STORAGE_BUFFER
            | vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC
            | vk::DescriptorType::STORAGE_BUFFER_DYNAMIC => Self::Buffer,
            vk::DescriptorType::UNIFORM_TEXEL_BUFFER | vk::DescriptorType::STORAGE_TEXEL_BUFFER => {
                Self::TexelView
            }
            vk::DescriptorType::ACCELERATION_STRUCTURE_KHR
            | vk::DescriptorType::ACCELERATION_STRUCTURE_NV
            | vk::DescriptorType::INLINE_UNIFORM_BLOCK => Self::Chained,
            _ => Self::Image,
        }
    }
}
