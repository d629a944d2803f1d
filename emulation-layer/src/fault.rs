//! Why the emulated GPU stopped.

use cluster::{Address, Problem, UnknownValue};

use crate::settings::Failure;

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error(transparent)]
    Input(#[from] Problem),
    #[error(transparent)]
    Unknown(#[from] UnknownValue),
    #[error("{what}, {size} bytes at {address}, is outside every live buffer")]
    Outside { what: &'static str, address: Address, size: u64 },
    #[error("{what}, {address}, is not a multiple of 4")]
    Misaligned { what: &'static str, address: Address },
    #[error("the setting {setting} asks for a failure here")]
    Planted { setting: &'static str, failure: Failure },
    #[error("the layer's own work failed: {0}")]
    Gpu(#[from] gpu::Error),
    #[error("{0}")]
    Other(&'static str),
    #[error("the layer panicked")]
    Panic,
}

impl From<ash::vk::Result> for Cause {
    fn from(result: ash::vk::Result) -> Self {
        Self::Gpu(result.into())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Fault {
    pub place: String,
    pub cause: Cause,
}

/// Names the place of a failure.
pub trait At<T> {
    fn at(self, place: impl FnOnce() -> String) -> Result<T, Fault>;
}

impl<T, E: Into<Cause>> At<T> for Result<T, E> {
    fn at(self, place: impl FnOnce() -> String) -> Result<T, Fault> {
        self.map_err(|cause| Fault { place: place(), cause: cause.into() })
    }
}
