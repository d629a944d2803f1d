//! Some bytes of a buffer whose place was chosen.

use std::sync::Arc;

use ash::vk;
use cluster::AddressRange;

use crate::error::Result;
use crate::resources::context::Gpu;
use crate::resources::structure::Structure;

/// That of the offset of a structure or a micromap array in its buffer.
const STORAGE_ALIGNMENT: u64 = 256;

/// It is not empty. Dropping its buffer first is a bug.
pub struct BufferPart {
    pub(super) gpu: Arc<Gpu>,
    pub(super) buffer: vk::Buffer,
    pub(super) offset: u64,
    pub(super) range: AddressRange,
    pub(super) presence: Arc<()>,
}

impl BufferPart {
    pub fn range(&self) -> AddressRange {
        self.range
    }

    /// Whether Vulkan allows a structure or a micromap array to start there.
    pub fn can_be_storage(&self) -> bool {
        self.offset.is_multiple_of(STORAGE_ALIGNMENT)
    }

    /// Panics unless it [can be storage](Self::can_be_storage).
    pub fn into_structure(self, level: vk::AccelerationStructureTypeKHR) -> Result<Structure> {
        assert!(self.can_be_storage());
        let place = (self.buffer, self.offset);
        // SAFETY: the buffer has the usage, and the part was checked.
        unsafe { Structure::in_buffer(&self.gpu, level, place, self.range.size, &self.presence) }
    }
}
