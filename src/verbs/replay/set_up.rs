//! The flags that say how a trace is replayed, which `reduce` has too.

use std::num::NonZeroU32;

use gpu::Rays;
use replayer::{BackendKind, Options};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Backend {
    /// The first of the others that can run
    Auto,
    /// The captured commands, through the cluster extension
    Native,
    /// The same scene with VK_KHR_acceleration_structure
    Khr,
    /// No Vulkan: each BLAS as a BVH on the CPU
    Cpu,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Verify {
    /// With ray queries
    Query,
    /// Through a ray tracing pipeline that allows clusters
    Pipeline,
}

#[derive(clap::Args)]
pub struct SetUp {
    #[arg(long, value_enum, default_value = "auto")]
    backend: Backend,
    /// Put the emulation layer under the native back end
    #[arg(long)]
    pub emulate: bool,
    /// The GPU to use, as numbered by `clastrace devices`
    #[arg(long, value_name = "N")]
    gpu: Option<usize>,
    /// Check what was built with rays, and the addresses and sizes that the driver wrote
    #[arg(long, value_enum, value_name = "HOW", num_args = 0..=1, require_equals = true, default_missing_value = "query")]
    verify: Option<Verify>,
    /// Replay each trace this many times
    #[arg(long = "loop", value_name = "N", default_value = "1")]
    pub loops: NonZeroU32,
    /// Submit one command at a time
    #[arg(long)]
    sync: bool,
    /// Run under Khronos' validation layer, and fail on its messages
    #[arg(long)]
    pub validate: bool,
    /// Call it a hang when one submit takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "120")]
    pub timeout: NonZeroU32,
}

impl SetUp {
    pub fn may_use_gpu(&self) -> bool {
        self.backend != Backend::Cpu
    }

    pub fn options(&self) -> Options {
        let backends = match self.backend {
            Backend::Auto if self.emulate => vec![BackendKind::Native],
            Backend::Auto if self.gpu.is_some() || self.validate => {
                vec![BackendKind::Native, BackendKind::Khr]
            }
            Backend::Auto => vec![BackendKind::Native, BackendKind::Khr, BackendKind::Cpu],
            Backend::Native => vec![BackendKind::Native],
            Backend::Khr => vec![BackendKind::Khr],
            Backend::Cpu => vec![BackendKind::Cpu],
        };
        Options {
            backends,
            gpu: self.gpu,
            verify: self
                .verify
                .map(|how| if matches!(how, Verify::Query) { Rays::Query } else { Rays::Pipeline }),
            frames: None,
            loops: self.loops.get(),
            sync: self.sync,
            validate: self.validate,
        }
    }
}
