//! What ends a replay early.

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Trace(#[from] traces::Error),
    #[error(transparent)]
    Gpu(#[from] gpu::Error),
    #[error("its arrays are spread over more than 4 GiB, which is more than replay lays out")]
    TooLarge,
}

impl Error {
    pub fn is_out_of_memory(&self) -> bool {
        use ash::vk::Result as Vk;
        const LACKS: [Vk; 3] = [
            Vk::ERROR_OUT_OF_DEVICE_MEMORY,
            Vk::ERROR_OUT_OF_HOST_MEMORY,
            Vk::ERROR_TOO_MANY_OBJECTS,
        ];
        match self {
            Self::Gpu(gpu::Error::Allocation(_)) => true,
            Self::Gpu(gpu::Error::Vulkan(result)) => LACKS.contains(result),
            _ => false,
        }
    }
}
