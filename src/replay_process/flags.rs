//! The flags that say how a trace is replayed.

use std::num::{NonZeroU32, NonZeroU64};

use gpu::Rays;
use replayer::{BackendKind, ExtraOptions, LayoutChoice, Options};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Backend {
    /// The first of native, khr and cpu that this machine can run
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

#[derive(Clone, Copy, clap::ValueEnum)]
enum Layout {
    /// Kept if this device's sizes and alignments allow it, and otherwise relocated
    Auto,
    /// Buffers like the program's, with everything at its captured offset
    Kept,
    /// New memory for each command, which hides mistakes in addresses
    Relocated,
}

#[derive(clap::Args)]
pub struct ReplayFlags {
    #[arg(long, value_enum, default_value = "auto")]
    backend: Backend,
    /// Put the emulation layer under the native back end
    #[arg(long)]
    pub emulate: bool,
    /// Where the native back end puts objects and scratch memory
    #[arg(long, value_enum, default_value = "auto")]
    layout: Layout,
    /// The GPU to use, as numbered by `clastrace devices`
    #[arg(long, value_name = "N")]
    gpu: Option<usize>,
    /// Cast rays to check what was built, and check the addresses and sizes that the driver wrote
    #[arg(long, value_enum, value_name = "HOW", num_args = 0..=1, require_equals = true, default_missing_value = "query")]
    verify: Option<Verify>,
    /// With --verify, cast at most this many rays, spread evenly, and say how much that covered
    #[arg(long, value_name = "RAYS", requires = "verify")]
    ray_budget: Option<NonZeroU64>,
    /// Replay each trace this many times
    #[arg(long = "loop", value_name = "N", default_value = "1")]
    pub loops: NonZeroU32,
    /// Submit one command at a time
    #[arg(long)]
    sync: bool,
    /// Run under Khronos' validation layer, and fail on its messages
    #[arg(long)]
    pub validate: bool,
    /// Report a hang when one submit takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "120")]
    pub timeout: NonZeroU32,
}

impl ReplayFlags {
    pub fn may_use_gpu(&self) -> bool {
        self.backend != Backend::Cpu
    }

    pub fn extra_options(&self) -> ExtraOptions {
        let mut extra = ExtraOptions::default();
        extra.layout = match self.layout {
            Layout::Auto => LayoutChoice::Auto,
            Layout::Kept => LayoutChoice::Kept,
            Layout::Relocated => LayoutChoice::Relocated,
        };
        extra.ray_budget = self.ray_budget.map(NonZeroU64::get);
        extra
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
            verify: self.verify.map(|how| match how {
                Verify::Query => Rays::Query,
                Verify::Pipeline => Rays::Pipeline,
            }),
            frames: None,
            loops: self.loops.get(),
            sync: self.sync,
            validate: self.validate,
        }
    }
}
