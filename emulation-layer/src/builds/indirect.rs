//! Indirect builds. The host reads the ranges, and then builds directly.

use ash::vk;
use cluster::Address;

use super::top_level::builder::TopLevelBuilder;
use super::top_level::instances::TopLevelBuild;
use crate::fault::{At, Cause, Fault};
use crate::memory::access::Memory;

type Range = vk::AccelerationStructureBuildRangeInfoKHR;

const NAME: &str = "indirect build";

/// One entry of `vkCmdBuildAccelerationStructuresIndirectKHR`.
pub struct IndirectBuild {
    /// Without its geometries.
    pub info: vk::AccelerationStructureBuildGeometryInfoKHR<'static>,
    pub geometries: Vec<vk::AccelerationStructureGeometryKHR<'static>>,
    pub max_counts: Vec<u32>,
    pub ranges: Address,
    pub stride: u32,
}

// SAFETY: the pointers in its structs are null, and its unions hold device addresses.
unsafe impl Send for IndirectBuild {}
// SAFETY: as for `Send`.
unsafe impl Sync for IndirectBuild {}

impl IndirectBuild {
    pub fn run(&self, builder: &TopLevelBuilder<'_>, mut memory: Memory<'_>) -> Result<(), Fault> {
        let read =
            |index| self.range(&mut memory, index).at(|| format!("{NAME}, geometry {index}"));
        let ranges: Vec<_> = (0..self.geometries.len()).map(read).collect::<Result<_, _>>()?;
        let info = self.info.geometries(&self.geometries);
        // SAFETY: the build is valid, and has a range for each geometry.
        if let Some(top_level) = unsafe { TopLevelBuild::new(&info, ranges.as_ptr()) } {
            return top_level.run(builder, memory);
        }
        let outcome = memory.submitter().run(|it| it.build_structure_from_ranges(info, &ranges));
        outcome.at(|| NAME.to_owned())
    }

    fn range(&self, memory: &mut Memory<'_>, index: usize) -> Result<Range, Cause> {
        let address = self.ranges.offset(index as u64 * u64::from(self.stride));
        let [primitive_count, primitive_offset, first_vertex, transform_offset] =
            memory.read_value("its range", self.ranges, address)?;
        let limit = self.max_counts[index];
        if primitive_count > limit {
            return Err(Cause::TooManyPrimitives { count: primitive_count, limit });
        }
        Ok(Range { primitive_count, primitive_offset, first_vertex, transform_offset })
    }
}
