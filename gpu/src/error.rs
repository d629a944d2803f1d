//! What can go wrong on the way to a GPU. Messages for users say what to do.

use ash::vk;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "no Vulkan loader is installed; install it (libvulkan1 on Debian) and your GPU's driver"
    )]
    NoLoader,
    #[error(
        "no Vulkan driver was found; install your GPU's driver, or Mesa's lavapipe 25 or later"
    )]
    NoDriver,
    #[error(
        "no GPU has VK_NV_cluster_acceleration_structure; add --emulate to supply it with the emulation layer"
    )]
    NoClusterExtension,
    #[error(
        "no GPU has Vulkan ray tracing; install a driver that does, such as Mesa's lavapipe 25 or later"
    )]
    NoRayTracing,
    #[error(
        "Khronos' validation layer was not found; install it, or name its folder in VK_ADD_LAYER_PATH"
    )]
    NoValidationLayer,
    #[error("there is no GPU {0}; `clastrace devices` lists them")]
    NoSuchGpu(usize),
    #[error("the device was lost")]
    DeviceLost,
    #[error("GPU memory could not be allocated: {0}")]
    Allocation(#[from] gpu_allocator::AllocationError),
    #[error("a Vulkan call failed with {0:?}")]
    Vulkan(vk::Result),
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        match result {
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost,
            other => Self::Vulkan(other),
        }
    }
}

impl Error {
    /// Whether the machine lacks a device that can do the job.
    pub fn is_no_device(&self) -> bool {
        matches!(
            self,
            Self::NoLoader
                | Self::NoDriver
                | Self::NoClusterExtension
                | Self::NoRayTracing
                | Self::NoSuchGpu(_)
        )
    }
}
