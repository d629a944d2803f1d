//! `clastrace emulate`

use gpu::{Adapter, Vulkan};

use crate::launch::Program;
use crate::layers;
use crate::outcome::{Outcome, Status};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    program: Program,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let status = layers::run_emulated(arguments.program.command())?;
    if status != Status::FINE
        && let Err(error) = needs_emulation()
    {
        gpu::layer::tell(error);
    }
    Ok(status)
}

/// Whether the extension is only to be had from the emulation layer. Fails if not even that can work.
pub fn needs_emulation() -> gpu::Result<bool> {
    let adapters = Vulkan::new(c"clastrace")?.adapters()?;
    if !adapters.iter().any(Adapter::has_ray_tracing) {
        return Err(gpu::Error::NoRayTracing);
    }
    Ok(!adapters.iter().any(Adapter::has_clusters))
}
