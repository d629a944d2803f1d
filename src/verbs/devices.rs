//! `clastrace devices`

use std::io::Write;
use std::process::Stdio;
use std::sync::Arc;

use cluster::json;
use cluster::printable;
use gpu::{Adapter, Device, DeviceRequirements, Vulkan};
use serde_json::{Map, Value, json};

use crate::outcome::{Failure, Outcome, Status};
use crate::output;
use crate::{launch, layers};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print JSON Lines, one for each GPU
    #[arg(long)]
    json: bool,
}

/// Whether a back end works on a GPU, or why not.
type Support = Result<(), String>;

/// Each back end's key in JSON, and its name in text.
const BACKENDS: [(&str, &str); 4] =
    [("native", "native"), ("emulated", "native --emulate"), ("khr", "khr"), ("cpu", "cpu")];

/// Opens the GPU as a replay would.
fn try_to_open(vulkan: &Arc<Vulkan>, number: usize, adapter: &Adapter, clusters: bool) -> Support {
    if clusters && !adapter.has_clusters() {
        return Err("the driver lacks VK_NV_cluster_acceleration_structure".to_owned());
    }
    if !adapter.has_ray_tracing() {
        return Err("the driver lacks VK_KHR_acceleration_structure".to_owned());
    }
    let opened =
        Device::open(vulkan, DeviceRequirements { gpu: Some(number), clusters, rays: None });
    opened.map(drop).map_err(|error| format!("the device does not open: {error}"))
}

/// What this verb prints over the emulation layer, which takes a process of its own.
fn ask_under_emulation() -> Result<Vec<Value>, Failure> {
    let mut command = launch::this()?;
    let _folder = layers::emulate(&mut command, false)?;
    let output = command.args(["devices", "--json"]).stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        let message = format!("a trial of the emulation layer failed ({})", output.status);
        return Err(Failure::new(Status::NO_DEVICE, message));
    }
    // Drivers and layers print there too.
    let text = String::from_utf8_lossy(&output.stdout);
    Ok(text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect())
}

fn emulated(answers: &Result<Vec<Value>, Failure>, number: usize) -> Support {
    let answers =
        answers.as_ref().map_err(|failure| failure.message.clone().unwrap_or_default())?;
    match answers.iter().find(|answer| answer["gpu"] == number) {
        Some(answer) if answer["native"] == true => Ok(()),
        Some(answer) if answer["extensionRevision"] != 0 => {
            Err(answer["whyNot"]["native"].as_str().unwrap_or_default().to_owned())
        }
        _ => Err("the Vulkan loader did not load the emulation layer".to_owned()),
    }
}

fn to_json(number: usize, adapter: &Adapter, supports: &[Support]) -> Value {
    let mut line = json!({"gpu": number});
    let mut why_not = Map::new();
    for ((key, _), support) in BACKENDS.into_iter().zip(supports) {
        line[key] = support.is_ok().into();
        why_not.extend(support.clone().err().map(|why| (key.to_owned(), why.into())));
    }
    line["whyNot"] = why_not.into();
    json::merged(line, json::device(&adapter.description))
}

fn to_text(number: usize, adapter: &Adapter, supports: &[Support]) -> String {
    let device = &adapter.description;
    let mut text = format!("GPU {number}: {}\n  {}", printable(&device.name), device.driver());
    if adapter.has_clusters() {
        text += &format!(
            "\n  VK_NV_cluster_acceleration_structure, revision {}",
            device.extension_revision
        );
    }
    for ((_, name), support) in BACKENDS.into_iter().zip(supports) {
        let answer = support.as_ref().map_or_else(|why| format!("no: {why}"), |()| "works".into());
        text += &format!("\n  {name:18}{answer}");
    }
    text
}

pub fn run(arguments: &Arguments) -> Outcome {
    let without_gpu = |error: gpu::Error| {
        Failure::new(Status::NO_DEVICE, format!("{error}; until then only the cpu back end works"))
    };
    let vulkan = Vulkan::new(c"clastrace").map_err(without_gpu)?;
    let adapters = vulkan.adapters().map_err(without_gpu)?;
    let under_emulation = std::cell::LazyCell::new(ask_under_emulation);
    for (number, adapter) in adapters.iter().enumerate() {
        let [native, khr] = [true, false].map(|it| try_to_open(&vulkan, number, adapter, it));
        let emulated = match &khr {
            Err(why) => Err(why.clone()),
            Ok(()) if layers::is_emulated() => native.clone(),
            Ok(()) => emulated(&under_emulation, number),
        };
        let supports = [native, emulated, khr, Ok(())];
        match arguments.json {
            true => writeln!(output::stdout(), "{}", to_json(number, adapter, &supports))?,
            false => writeln!(output::stdout(), "{}", to_text(number, adapter, &supports))?,
        }
    }
    match adapters.iter().any(Adapter::has_ray_tracing) {
        true => Ok(Status::FINE),
        false => Err(without_gpu(gpu::Error::NoRayTracing)),
    }
}
