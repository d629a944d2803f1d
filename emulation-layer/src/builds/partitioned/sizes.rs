//! The memory that a partitioned TLAS needs: the driver's TLAS, and then a stamp.

use ash::vk;
use cluster::partitioned::Input;
use gpu::{Gpu, StructureInput};

use crate::builds::top_level::builder::most_instances_for;
use crate::driver::profile::Profile;

/// Of the source, the destination and the scratch memory.
pub const ALIGNMENT: u32 = 256;

/// The least that the specification allows.
pub const MAX_PARTITION_COUNT: u32 = (1 << 24) - 1;

pub struct Sizes {
    /// Of the driver's TLAS, and so the offset of the stamp.
    pub top_level: u64,
    pub whole: u64,
    pub scratch: u64,
}

impl Sizes {
    pub fn new(gpu: &Gpu, profile: &Profile, input: &Input) -> Self {
        let count = input.info.instance_count.max(1);
        let level = vk::AccelerationStructureTypeKHR::TOP_LEVEL;
        let mut ordinary = StructureInput::new(level, build_flags(input));
        let range = vk::AccelerationStructureBuildRangeInfoKHR::default();
        ordinary.add(
            gpu::instances_geometry(Default::default(), false),
            range.primitive_count(most_instances_for(count)),
        );
        let alignment = u64::from(ALIGNMENT);
        let top_level = ordinary.sizes(gpu).acceleration_structure_size.next_multiple_of(alignment);
        Self { top_level, whole: top_level + alignment, scratch: profile.size_of_scratch(count) }
    }
}

/// Those of the program's flags that mean something for a TLAS that is only ever built and traced.
pub fn build_flags(input: &Input) -> vk::BuildAccelerationStructureFlagsKHR {
    type Flags = vk::BuildAccelerationStructureFlagsKHR;
    Flags::from_raw(input.info.flags) & (Flags::PREFER_FAST_TRACE | Flags::PREFER_FAST_BUILD)
}
