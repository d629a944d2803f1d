//! `clastrace devices`

use std::io::{self, Write};

use cluster::printable;
use gpu::{Adapter, Vulkan};
use serde_json::json;

use crate::json;
use crate::outcome::{Outcome, Status};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print JSON Lines, one for each GPU
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let vulkan = Vulkan::new(c"clastrace")?;
    let adapters = vulkan.adapters()?;
    let mut out = io::stdout().lock();
    for (number, adapter) in adapters.iter().enumerate() {
        let device = &adapter.description;
        if arguments.json {
            let abilities = json!({"gpu": number, "native": adapter.has_clusters(), "emulated": adapter.has_ray_tracing()});
            writeln!(out, "{}", json::merged(abilities, json::device(device)))?;
            continue;
        }
        let support = match (adapter.has_clusters(), adapter.has_ray_tracing()) {
            (true, _) => format!(
                "has VK_NV_cluster_acceleration_structure, revision {}",
                device.extension_revision
            ),
            (false, true) => {
                "lacks VK_NV_cluster_acceleration_structure; --emulate supplies it".to_owned()
            }
            (false, false) => {
                "lacks VK_KHR_acceleration_structure, so it cannot build or emulate clusters"
                    .to_owned()
            }
        };
        writeln!(
            out,
            "GPU {number}: {}\n  {}\n  {support}",
            printable(&device.name),
            super::info::driver(device)
        )?;
    }
    if adapters.iter().any(Adapter::has_ray_tracing) {
        Ok(Status::FINE)
    } else {
        Err(gpu::Error::NoRayTracing.into())
    }
}
