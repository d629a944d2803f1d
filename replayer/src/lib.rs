//! Runs a trace again, through the cluster extension, through ordinary acceleration structures or on
//! the CPU, and checks with rays what was built. It also shrinks a trace to a repro, and exports one.

#![forbid(unsafe_code)]

mod backend;
mod cpu;
pub mod export;
mod khr;
mod native;
pub mod reduce;
mod reference;
mod relocation;
mod report;
mod reporter;
mod run;
mod scene;
mod station;
mod verify;

use cluster::Frames;
use gpu::layer::tell;
use gpu::{Device, Rays, Vulkan, Wants};
pub use report::{Counts, Ending, Message, Note, Place, Report, Severity, Start, Stop, Timing};
use serde::{Deserialize, Serialize};
use traces::Trace;

use crate::reporter::Reporter;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BackendKind {
    Native,
    Khr,
    Cpu,
}

impl BackendKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Khr => "khr",
            Self::Cpu => "cpu",
        }
    }
}

pub struct Options {
    /// The first of these that can run is used.
    pub backends: Vec<BackendKind>,
    /// A position in the list of devices.
    pub gpu: Option<usize>,
    pub verify: Option<Rays>,
    pub frames: Option<Frames>,
    pub loops: u32,
    /// Submit each command alone.
    pub sync: bool,
    pub validate: bool,
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Trace(#[from] traces::Error),
    #[error(transparent)]
    Gpu(#[from] gpu::Error),
    #[error("its arrays are spread over more than 4 GiB, which is more than replay lays out")]
    TooLarge,
}

/// Replays a trace, and tells `send` of everything as it happens, since a driver may end the process.
pub fn replay(trace: &mut Trace, options: &Options, send: &mut dyn FnMut(Message)) {
    let mut reporter = Reporter::new(send);
    let mut lacking = None;
    for (tried, &kind) in (1..).zip(&options.backends) {
        let opened = match kind {
            BackendKind::Cpu => Ok(None),
            _ => open(kind, options).map(Some),
        };
        let outcome = match opened {
            Err(error) if error.is_no_device() && tried < options.backends.len() => {
                lacking = Some(error);
                continue;
            }
            Err(error) => Err(error.into()),
            Ok(device) => {
                lacking.inspect(|why| {
                    tell(format!("using the {} back end, since {why}", kind.name()))
                });
                run_on(kind, device, trace, options, &mut reporter)
            }
        };
        return reporter.end(
            outcome.err().map(|error| Stop { ending: ending(&error), reason: error.to_string() }),
        );
    }
}

fn ending(error: &Error) -> Ending {
    match error {
        Error::Trace(_) => Ending::BadTrace,
        Error::TooLarge => Ending::Unsupported,
        Error::Gpu(gpu::Error::DeviceLost) => Ending::DeviceLost,
        Error::Gpu(_) => Ending::NoDevice,
    }
}

struct Opened(std::sync::Arc<Vulkan>, Device, gpu::Submitter);

fn open(kind: BackendKind, options: &Options) -> gpu::Result<Opened> {
    let vulkan = Vulkan::with_validation(c"clastrace replay", options.validate)?;
    let wants =
        Wants { gpu: options.gpu, clusters: kind == BackendKind::Native, rays: options.verify };
    Device::open(&vulkan, wants).map(|(device, submitter)| Opened(vulkan, device, submitter))
}

fn run_on(
    kind: BackendKind,
    opened: Option<Opened>,
    trace: &mut Trace,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<(), Error> {
    let Some(Opened(vulkan, device, submitter)) = opened else {
        reporter.start(
            Start { backend: kind, device: None, emulated: false, not_compared: Vec::new() },
            None,
        );
        return run::run(trace, &mut cpu::Cpu, options, reporter);
    };
    let name = Some(device.description.name.clone());
    let start = |emulated, not_compared: &[&str]| {
        let not_compared =
            not_compared.iter().filter(|_| options.verify.is_some()).map(|&it| it.to_owned());
        Start { backend: kind, device: name, emulated, not_compared: not_compared.collect() }
    };
    if kind == BackendKind::Khr {
        reporter.start(start(false, khr::NOT_COMPARED), Some(vulkan));
        return run::run(
            trace,
            &mut khr::Khr(station::Station::new(device, submitter, options, false)?),
            options,
            reporter,
        );
    }
    let mut native = native::Native::new(device, submitter, options)?;
    let not_compared = if native.is_emulated() { native::NOT_COMPARED_WHEN_EMULATED } else { &[] };
    reporter.start(start(native.is_emulated(), not_compared), Some(vulkan));
    run::run(trace, &mut native, options, reporter)
}
