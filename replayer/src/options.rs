//! What a caller chooses about a replay.

use cluster::Frames;
use gpu::Rays;
use serde::{Deserialize, Serialize};

/// What runs the commands of a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BackendKind {
    /// The captured commands, through the cluster extension.
    Native,
    /// The same scene, through `VK_KHR_acceleration_structure`.
    Khr,
    /// No Vulkan: each BLAS is a BVH on the CPU.
    Cpu,
}

impl BackendKind {
    /// Its name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Khr => "khr",
            Self::Cpu => "cpu",
        }
    }
}

/// How [`replay`](crate::replay) runs a trace.
pub struct Options {
    /// The first of these that can run is used.
    pub backends: Vec<BackendKind>,
    /// A position in the list of devices.
    pub gpu: Option<usize>,
    /// Check what was built, with rays that a GPU casts in this way.
    pub verify: Option<Rays>,
    /// Only these frames, and the objects that they need.
    pub frames: Option<Frames>,
    /// How many times the trace is replayed.
    pub loops: u32,
    /// Submit each command alone.
    pub sync: bool,
    /// Run under Khronos' validation layer.
    pub validate: bool,
}
