//! What a submitted command buffer amounts to.

use std::sync::Arc;

use ash::vk;
use cluster::{Address, Parameters, UnknownValue};

use crate::builds::indirect::IndirectBuild;
use crate::builds::micromaps::MicromapOrigin;
use crate::builds::nv::NvBuild;
use crate::builds::partitioned::command::PartitionedBuild;
use crate::builds::top_level::hit_groups::HitTable;
use crate::builds::top_level::instances::TopLevelBuild;
use crate::fault::NoBuffer;

/// A part for the driver to run, or work for the host between two parts.
#[derive(Clone)]
pub enum Step {
    Run(vk::CommandBuffer),
    Clusters(Result<Parameters, UnknownValue>),
    TopLevel(TopLevelBuild),
    Indirect(Arc<IndirectBuild>),
    Partitioned(PartitionedBuild),
    /// Comes before rays are traced with this table.
    HitTable(HitTable),
    Nv(Arc<NvBuild>),
    /// With their destination.
    Micromaps(MicromapOrigin, Address),
    /// Loses the device.
    BadAddress {
        command: &'static str,
        cause: NoBuffer,
    },
    /// Loses the device too.
    Refused {
        command: &'static str,
        reason: &'static str,
    },
    /// A TLAS was copied, and its copy needs the same proxy BLAS.
    Copied {
        from: vk::AccelerationStructureKHR,
        to: vk::AccelerationStructureKHR,
    },
}
