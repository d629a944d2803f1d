//! Descriptors of partitioned TLAS. The driver gets ordinary ones, with handles in place of addresses.

use std::ffi::{CStr, c_void};
use std::mem::MaybeUninit;

use ash::vk::{self, Handle};
use cluster::Address;
use cluster::partitioned::structs::{ADDRESSES_OFFSET, DESCRIPTOR_TYPE, DescriptorWrite};
use gpu::extension::{self, structure_type};
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{Layer, array, chain};
use gpu::{hook_by_name, tell_once};

use crate::device::Emulation;
use crate::recording::deep_copy::DeepCopies;

pub const PARTITIONED: vk::DescriptorType = vk::DescriptorType::from_raw(DESCRIPTOR_TYPE);

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateDescriptorSetLayout" => create_layout, vk::PFN_vkCreateDescriptorSetLayout;
        "vkGetDescriptorSetLayoutSupport" | "vkGetDescriptorSetLayoutSupportKHR" =>
            layout_support, vk::PFN_vkGetDescriptorSetLayoutSupport;
        "vkCreateDescriptorPool" => create_pool, vk::PFN_vkCreateDescriptorPool;
        "vkUpdateDescriptorSets" => update_sets, vk::PFN_vkUpdateDescriptorSets;
        "vkUpdateDescriptorSetWithTemplate" | "vkUpdateDescriptorSetWithTemplateKHR" =>
            update_with_template, vk::PFN_vkUpdateDescriptorSetWithTemplate;
        "vkGetDescriptorEXT" => get_descriptor, vk::PFN_vkGetDescriptorEXT;
    }
}

pub fn translate_type(kind: &mut vk::DescriptorType) {
    if *kind == PARTITIONED {
        *kind = vk::DescriptorType::ACCELERATION_STRUCTURE_KHR;
    }
}

impl Emulation {
    fn descriptor_handle(&self, address: Address) -> vk::AccelerationStructureKHR {
        if address.is_null() {
            return vk::AccelerationStructureKHR::null();
        }
        let space = self.shared.space.lock();
        self.shared.partitioned.lock().descriptor_handle(&space, address).unwrap_or_else(|cause| {
            tell_once!("warning: a descriptor is left null: {cause}");
            vk::AccelerationStructureKHR::null()
        })
    }

    /// Points `writes` at a copy for the driver, if they need one.
    pub unsafe fn translate_writes(
        &self,
        copies: &mut DeepCopies,
        writes: &mut *const vk::WriteDescriptorSet<'static>,
        count: u32,
    ) {
        // SAFETY: the caller passes valid writes. One of this type has its addresses in its chain.
        unsafe {
            if array(*writes, count).iter().all(|it| it.descriptor_type != PARTITIONED) {
                return;
            }
            copies.nested(writes, count, |copies, write| {
                if write.descriptor_type != PARTITIONED {
                    return;
                }
                let addresses = addresses_in(write.p_next).iter();
                let handles: Vec<_> =
                    addresses.map(|&it| self.descriptor_handle(Address(it))).collect();
                let ordinary = vk::WriteDescriptorSetAccelerationStructureKHR {
                    acceleration_structure_count: handles.len() as u32,
                    p_acceleration_structures: handles.as_ptr(),
                    ..Default::default()
                };
                let mut head = &raw const ordinary;
                copies.array(&mut head, 1);
                copies.keep(handles);
                write.p_next = head.cast();
                translate_type(&mut write.descriptor_type);
            });
        }
    }

    /// Points `data` at a copy of what the template reads, as the driver needs it.
    pub unsafe fn copy_template_data(
        &self,
        copies: &mut DeepCopies,
        template: vk::DescriptorUpdateTemplate,
        data: &mut *const c_void,
    ) {
        let shape = self.recordings.templates.lock().get(&template).cloned().unwrap_or_default();
        let mut copy = vec![MaybeUninit::<u64>::uninit(); shape.size.div_ceil(8)];
        // SAFETY: the caller passes the template's data, which may have uninitialised padding.
        unsafe {
            copy.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(data.cast(), shape.size);
            for &offset in shape.address_offsets.iter() {
                let address = Address(data.byte_add(offset).cast::<u64>().read_unaligned());
                copy.push(MaybeUninit::new(self.descriptor_handle(address).as_raw()));
            }
        }
        *data = copy.as_ptr().cast();
        copies.keep(copy);
    }
}

unsafe fn addresses_in<'a>(head: *const c_void) -> &'a [vk::DeviceAddress] {
    // SAFETY: the caller passes the chain of a valid write.
    unsafe {
        let found =
            chain::all(head).find(|&it| (*it).s_type == structure_type::<DescriptorWrite>());
        let Some(found) = found else { return &[] };
        let count = extension::read::<DescriptorWrite>(found.cast()).count;
        array(found.byte_add(ADDRESSES_OFFSET).cast::<*const vk::DeviceAddress>().read(), count)
    }
}

unsafe fn translated_layout<'a>(
    copies: &mut DeepCopies,
    mut info: vk::DescriptorSetLayoutCreateInfo<'a>,
) -> vk::DescriptorSetLayoutCreateInfo<'a> {
    let mut bindings = info.p_bindings.cast::<vk::DescriptorSetLayoutBinding<'static>>();
    // SAFETY: the caller passes a valid create info.
    unsafe {
        copies.nested(&mut bindings, info.binding_count, |_, it| {
            translate_type(&mut it.descriptor_type)
        })
    };
    info.p_bindings = bindings;
    info
}

unsafe extern "system" fn create_layout(
    device: vk::Device,
    info: *const vk::DescriptorSetLayoutCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::DescriptorSetLayout,
) -> vk::Result {
    let mut copies = DeepCopies::default();
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let create = Emulation::of(device).below().fp_v1_0().create_descriptor_set_layout;
        create(device, &translated_layout(&mut copies, *info), allocator, created)
    }
}

unsafe extern "system" fn layout_support(
    device: vk::Device,
    info: *const vk::DescriptorSetLayoutCreateInfo<'_>,
    output: *mut vk::DescriptorSetLayoutSupport<'_>,
) {
    let mut copies = DeepCopies::default();
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let ask = Emulation::of(device).below().fp_v1_1().get_descriptor_set_layout_support;
        ask(device, &translated_layout(&mut copies, *info), output)
    }
}

unsafe extern "system" fn create_pool(
    device: vk::Device,
    info: *const vk::DescriptorPoolCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::DescriptorPool,
) -> vk::Result {
    let mut copies = DeepCopies::default();
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let mut info = *info;
        copies.nested(&mut info.p_pool_sizes, info.pool_size_count, |_, it| {
            translate_type(&mut it.ty)
        });
        let create = Emulation::of(device).below().fp_v1_0().create_descriptor_pool;
        create(device, &info, allocator, created)
    }
}

unsafe extern "system" fn update_sets(
    device: vk::Device,
    write_count: u32,
    writes: *const vk::WriteDescriptorSet<'_>,
    copy_count: u32,
    set_copies: *const vk::CopyDescriptorSet<'_>,
) {
    let mut copies = DeepCopies::default();
    let mut writes = writes.cast();
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        layer.translate_writes(&mut copies, &mut writes, write_count);
        let update = layer.below().fp_v1_0().update_descriptor_sets;
        update(device, write_count, writes, copy_count, set_copies);
    }
}

unsafe extern "system" fn update_with_template(
    device: vk::Device,
    set: vk::DescriptorSet,
    template: vk::DescriptorUpdateTemplate,
    mut data: *const c_void,
) {
    let mut copies = DeepCopies::default();
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        layer.copy_template_data(&mut copies, template, &mut data);
        layer.below().update_descriptor_set_with_template(set, template, data);
    }
}

/// Here an ordinary TLAS is given by its address too.
unsafe extern "system" fn get_descriptor(
    device: vk::Device,
    info: *const vk::DescriptorGetInfoEXT<'_>,
    size: usize,
    output: *mut c_void,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        let mut info = *info;
        if info.ty == PARTITIONED {
            let handle = layer.descriptor_handle(Address(info.data.acceleration_structure));
            let ask = vk::AccelerationStructureDeviceAddressInfoKHR::default()
                .acceleration_structure(handle);
            let functions = &layer.shared.gpu.acceleration;
            info.data.acceleration_structure = if handle.is_null() {
                0
            } else {
                functions.get_acceleration_structure_device_address(&ask)
            };
        }
        translate_type(&mut info.ty);
        (layer.descriptor_buffers.get_descriptor_ext)(device, &info, size, output);
    }
}
