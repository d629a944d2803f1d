//! Building a TLAS. Its contents are the instances, and then the pointers to them if any.

use super::definition::{Code, Content, Definition, LimitsStruct, NO_ARRAYS, only_flags};
use crate::identities::Address;
use crate::record::{EditedRecord, Operation, Source, Strided};
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{BuildInfo, InstanceInfo, InstancesInfo, RangeInfo};
use crate::vk::{Transform, read_transform};

pub(super) static DEFINITION: Definition = Definition {
    name: "build_top_level",
    title: "Build TLAS",
    code: Code::Own(0),
    record: BuildInfo::LAYOUT,
    limits: LimitsStruct::None,
    parts: &[InstancesInfo::LAYOUT, RangeInfo::LAYOUT],
    content: Content::Instances,
    source: None,
    array: NO_ARRAYS,
    set_named_objects: set_bottom_levels,
    compared_as: Operation::BuildTopLevel,
    is_compared: only_flags,
};

pub const INSTANCE_SIZE: usize = InstanceInfo::LAYOUT.size;

/// The bytes of a `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Debug)]
pub struct Instance(pub [u8; INSTANCE_SIZE]);

impl Instance {
    /// One that every ray sees, and that moves nothing.
    pub fn at_origin(reference: Address) -> Self {
        let mut bytes = [0; INSTANCE_SIZE];
        for diagonal in [0, 20, 40] {
            bytes[diagonal..diagonal + 4].copy_from_slice(&1_f32.to_le_bytes());
        }
        InstanceInfo { mask: 0xff, reference, ..InstanceInfo::default() }.write(&mut bytes);
        Self(bytes)
    }

    pub fn info(&self) -> InstanceInfo {
        InstanceInfo::read(&self.0)
    }

    pub fn transform(&self) -> Transform {
        read_transform(&self.0).unwrap_or_default()
    }

    pub fn with(mut self, info: InstanceInfo) -> Self {
        info.write(&mut self.0);
        self
    }
}

/// The instances that a build reads, or the pointers to them.
pub fn instance_array(info: &InstancesInfo, range: &RangeInfo) -> Strided {
    let size = if info.has_pointers { 8 } else { INSTANCE_SIZE as u32 };
    Strided::first(info.data.offset(range.offset.into()), 0, size, range.count)
}

fn set_bottom_levels(record: &mut EditedRecord<'_>, addresses: &[Address]) {
    let contents = record.arrays[Source::Contents].to_mut();
    let instances = contents.get_mut(size_of::<u32>()..).unwrap_or_default();
    for (bytes, &reference) in instances.chunks_exact_mut(INSTANCE_SIZE).zip(addresses) {
        InstanceInfo { reference, ..InstanceInfo::read(bytes) }.write(bytes);
    }
}
