//! Chooses a back end, opens its device and runs the trace on it.

use std::sync::Arc;

use gpu::layer::tell;
use gpu::{Device, DeviceRequirements, Vulkan};
use traces::Trace;

use super::{layout_choice, pass, ray_count};
use crate::backends::{Backend, ReplayDevice, cpu, khr, native};
use crate::error::Error;
use crate::extra_options::ExtraOptions;
use crate::options::{BackendKind, Options};
use crate::report::{Activity, Budget, Ending, Message, Reporter, Start, Stop, Update, Watch};

/// Replays a trace. Each [`Message`] goes to `send` as it happens, since a driver may end the process.
pub fn replay(trace: &mut Trace, options: &Options, send: &mut dyn FnMut(Message)) {
    replay_with(trace, options, &ExtraOptions::default(), &mut |update| {
        if let Update::Message(message) = update {
            send(message);
        }
    });
}

/// As [`replay`], with more to choose and more to tell. A [`FullReport`](crate::FullReport) adds it up.
pub fn replay_with(
    trace: &mut Trace,
    options: &Options,
    extra: &ExtraOptions,
    send: &mut dyn FnMut(Update),
) {
    let watch = Watch(extra.watcher.clone());
    let mut run = Run { trace, options, extra, watch: &watch, reporter: Reporter::new(send) };
    let mut why_not_earlier = None;
    for (tried, &kind) in (1..).zip(&options.backends) {
        let outcome = match watch.during(Activity::DriverCall, || open(kind, options, &watch)) {
            Err(error) if error.is_no_device() && tried < options.backends.len() => {
                why_not_earlier = Some(error);
                continue;
            }
            Err(error) => Err(error.into()),
            Ok(opened) => {
                if let Some(why) = why_not_earlier {
                    tell(format!("using the {} back end, since {why}", kind.name()));
                }
                run.on(opened)
            }
        };
        let stop = outcome.err().map(|error| stop(&error, &mut run.reporter));
        return run.reporter.end(stop);
    }
}

fn stop(error: &Error, reporter: &mut Reporter<'_>) -> Stop {
    let ending = match error {
        Error::Trace(_) => Ending::BadTrace,
        Error::TooLarge => Ending::Unsupported,
        Error::Gpu(gpu::Error::DeviceLost) => Ending::DeviceLost,
        Error::Gpu(_) => Ending::NoDevice,
    };
    if !error.is_out_of_memory() {
        return Stop { ending, reason: error.to_string() };
    }
    reporter.send(Update::OutOfMemory);
    let advice = "try fewer --frames, or --layout relocated if the program's buffers are too large";
    Stop { ending, reason: format!("out of memory ({error}); {advice}") }
}

struct OpenGpu {
    vulkan: Arc<Vulkan>,
    replay_device: ReplayDevice,
}

enum Opened {
    Native(OpenGpu),
    Khr(OpenGpu),
    Cpu,
}

fn open(kind: BackendKind, options: &Options, watch: &Watch) -> gpu::Result<Opened> {
    let open_gpu = |clusters| {
        let vulkan = Vulkan::with_validation(c"clastrace replay", options.validate)?;
        let requirements = DeviceRequirements { gpu: options.gpu, clusters, rays: options.verify };
        let (device, submitter) = Device::open_with_extras(&vulkan, requirements)?;
        let replay_device = ReplayDevice::new(device, submitter, options, watch)?;
        gpu::Result::Ok(OpenGpu { vulkan, replay_device })
    };
    match kind {
        BackendKind::Native => open_gpu(true).map(Opened::Native),
        BackendKind::Khr => open_gpu(false).map(Opened::Khr),
        BackendKind::Cpu => Ok(Opened::Cpu),
    }
}

struct Run<'a, 'r> {
    trace: &'a mut Trace,
    options: &'a Options,
    extra: &'a ExtraOptions,
    watch: &'a Watch,
    reporter: Reporter<'r>,
}

impl Run<'_, '_> {
    fn on(&mut self, opened: Opened) -> Result<(), Error> {
        match opened {
            Opened::Native(gpu) => {
                self.announce(BackendKind::Native, Some(&gpu), &[]);
                let layout = self.extra.layout;
                let kept = layout_choice::choose(
                    layout,
                    self.trace,
                    &gpu.replay_device,
                    &mut self.reporter,
                )?;
                self.passes(native::Native::new(gpu.replay_device, kept, self.options))
            }
            Opened::Khr(gpu) => {
                self.announce(BackendKind::Khr, Some(&gpu), khr::NOT_COMPARED);
                layout_choice::report_rebuilt(BackendKind::Khr, &mut self.reporter);
                self.passes(khr::Khr(gpu.replay_device))
            }
            Opened::Cpu => {
                self.announce(BackendKind::Cpu, None, &[]);
                layout_choice::report_rebuilt(BackendKind::Cpu, &mut self.reporter);
                self.passes(cpu::Cpu)
            }
        }
    }

    fn announce(&mut self, backend: BackendKind, gpu: Option<&OpenGpu>, not_compared: &[&str]) {
        let lacks_fetch = gpu.is_some_and(|it| !it.replay_device.device.extras.position_fetch);
        let not_compared =
            not_compared.iter().copied().chain(lacks_fetch.then_some("fetched positions"));
        let not_compared = not_compared.filter(|_| self.options.verify.is_some());
        let start = Start {
            backend,
            device: gpu.map(|it| it.replay_device.device.description.name.clone()),
            emulated: gpu.is_some_and(|it| it.replay_device.is_emulated()),
            not_compared: not_compared.map(str::to_owned).collect(),
        };
        self.reporter.start(start, gpu.map(|it| Arc::clone(&it.vulkan)));
    }

    fn passes(&mut self, mut backend: impl Backend) -> Result<(), Error> {
        if let Some(budget) = self.extra.ray_budget.filter(|_| self.options.verify.is_some()) {
            let wanted = ray_count::wanted_rays(self.trace, self.options.frames.as_ref())?;
            self.reporter.budget =
                Some(Budget::new(budget, wanted.saturating_mul(self.options.loops.into())));
        }
        let outcome = pass::run(self.trace, &mut backend, self.options, &mut self.reporter);
        // What is left is to close the device and unload the driver.
        if backend.replay_device().is_some() {
            self.watch.begin(Activity::DriverCall);
        }
        outcome
    }
}
