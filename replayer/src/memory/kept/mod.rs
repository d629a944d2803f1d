//! The layout that keeps the program's own buffers and offsets. It is plain data, with no Vulkan in it.
//!
//! A [`Plan`] is made once for a trace. It has a region for each buffer that may hold objects or
//! scratch memory; buffers that alias each other share one. [`Plan::obstacle`] says why a device cannot
//! use it. A [`Layout`] then follows the events, and knows at each moment the region and offset of a
//! captured address, and which parts of each region have a buffer with memory.

mod layout;
mod obstacle;
mod plan;
mod regions;

pub use layout::{Layout, Spot};
pub use obstacle::OtherDevice;
pub use plan::Plan;
pub use regions::RegionId;
