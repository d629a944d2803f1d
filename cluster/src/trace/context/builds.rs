//! What the handles of an ordinary build or copy stood for.

use serde::{Deserialize, Serialize};

use crate::identities::{Address, AddressRange};
use crate::vk::host::BuildSizes;

/// The context of one record of an ordinary BLAS, TLAS or micromap build, or of a copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BuildContext {
    /// The driver's answer to a size query with the build's own geometry and counts. A copy has none.
    pub required: Option<BuildSizes>,
    /// The part of a buffer that the destination was created in. Absent with `VK_NV_ray_tracing`.
    pub destination: Option<AddressRange>,
    /// The `VkAccelerationStructureTypeKHR` that the destination was created with.
    pub destination_type: Option<u32>,
    /// Set for an update, to the address that instances name its source by. Null for a null handle.
    pub update_source: Option<Address>,
    /// The part of a buffer that the source of an update or a copy was created in.
    pub source: Option<AddressRange>,
    /// With `VK_NV_ray_tracing`, the scratch buffer from `scratchOffset` to its end. Other builds have
    /// their scratch address in their record.
    pub scratch: Option<AddressRange>,
}

/// From `VkPhysicalDeviceAccelerationStructurePropertiesKHR`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StructureLimits {
    pub max_geometries: u64,
    pub max_instances: u64,
    pub max_primitives: u64,
    pub scratch_alignment: u32,
}
