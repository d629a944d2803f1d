//! The one capture of a process, shared by all its devices.
//!
//! Locks are taken in this order: the state, the triggers, the frames, a device's ledger.

mod output;
mod run_folder;
mod signals;
mod sink;
mod trigger;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use ash::vk;
use cluster::{DeviceId, Event, Frame};
use gpu::layer::{Settings, Ticket, tell};
use parking_lot::{Mutex, MutexGuard};
pub use run_folder::RunFolder;
pub use trigger::Triggers;

use self::sink::{Sink, Stop};
use self::trigger::Watch;
use crate::collector::{Collector, Traffic};
use crate::device::Source;
use crate::frames::FrameCounter;
use crate::settings::Config;

/// How often the thread looks at the GPU's progress while work is outstanding, and otherwise.
const BUSY_TICK: Duration = Duration::from_millis(2);
const IDLE_TICK: Duration = Duration::from_millis(20);
/// After this long a running command is written provisionally, in case the process is killed.
const STUCK_AFTER: Duration = Duration::from_millis(300);
/// How long an exiting process waits for the GPU to finish another command.
const EXIT_PATIENCE: Duration = Duration::from_secs(2);

/// How long it waits for the thread to finish writing.
const LOCK_PATIENCE: Duration = Duration::from_secs(30);

static SESSION: OnceLock<Session> = OnceLock::new();

pub struct Session {
    pub config: Config,
    pub frames: Mutex<FrameCounter>,
    state: Mutex<State>,
    watch: Watch,
    /// Set first; the state learns of it when it is next locked.
    stopped: AtomicBool,
    failure: Mutex<Option<String>>,
    devices_made: AtomicU32,
    tickets: AtomicU64,
    thread: OnceLock<Thread>,
    process: u32,
}

struct State {
    collectors: Vec<Collector>,
    /// Gone once capture has stopped.
    sink: Option<Sink>,
}

/// For testing that a panic does not reach the program.
pub fn plant_panic(place: &str) {
    static PLANTED: LazyLock<Option<String>> =
        LazyLock::new(|| std::env::var("CLASTRACE_TEST_PANIC").ok());
    static PASSED: AtomicBool = AtomicBool::new(false);
    // Not the first time, so that there is a trace to keep.
    assert!(
        PLANTED.as_deref() != Some(place) || !PASSED.swap(true, Ordering::Relaxed),
        "planted in {place}"
    );
}

impl Session {
    /// The first device's settings count for the process.
    pub fn get(settings: &Settings) -> &'static Self {
        let session = SESSION.get_or_init(|| {
            let config = Config::new(settings);
            Self {
                state: Mutex::new(State { collectors: Vec::new(), sink: Some(Sink::new(&config)) }),
                watch: Watch::new(&config.triggers),
                config,
                frames: Mutex::default(),
                stopped: AtomicBool::new(false),
                failure: Mutex::default(),
                devices_made: AtomicU32::new(0),
                tickets: AtomicU64::new(0),
                thread: OnceLock::new(),
                process: std::process::id(),
            }
        });
        session.thread.get_or_init(|| {
            signals::at_exit(|| SESSION.get().map_or((), Self::exit));
            let spawned =
                thread::Builder::new().name("clastrace".to_owned()).spawn(|| session.work());
            spawned.map(|handle| handle.thread().clone()).unwrap_or_else(|error| {
                session.fail(&format!("its thread could not start: {error}"));
                thread::current()
            })
        });
        session
    }

    pub fn guarded<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        if self.stopped.load(Ordering::Relaxed) {
            return None;
        }
        catch_unwind(AssertUnwindSafe(work)).inspect_err(|_| self.fail("the layer panicked")).ok()
    }

    /// Stops capture because of a fault of the layer's. Any thread may call this, holding any lock.
    pub fn fail(&self, reason: &str) {
        let mut failure = self.failure.lock();
        if !self.stopped.swap(true, Ordering::Relaxed) {
            *failure = Some(reason.to_owned());
        }
    }

    /// Lets the launcher know that a missing trace has been explained already.
    pub fn note_failure(&self) {
        RunFolder::from_environment().inspect(RunFolder::note_failure);
    }

    pub fn next_device_id(&self) -> DeviceId {
        DeviceId(self.devices_made.fetch_add(1, Ordering::Relaxed))
    }

    pub fn next_ticket(&self) -> Ticket {
        Ticket(self.tickets.fetch_add(1, Ordering::Relaxed))
    }

    pub fn wake(&self) {
        self.thread.get().inspect(|thread| thread.unpark());
    }

    pub fn look_for_triggers(&self) {
        self.watch.look(false, || self.frames.lock().next_whole());
    }

    pub fn add_device(&self, source: Arc<Source>) {
        self.state.lock().collectors.push(Collector::new(source, self.config.statistics));
    }

    pub fn remove_device(&self, source: &Source) {
        let mut state = self.state.lock();
        let fences = source.ledger.lock().submissions.iter().map(|it| it.fence).collect::<Vec<_>>();
        for fence in fences.into_iter().filter(|&fence| fence != vk::Fence::null()) {
            // SAFETY: the fence is ours, and the locked state keeps it from being reused.
            let _ = unsafe {
                source.gpu.device.wait_for_fences(&[fence], true, EXIT_PATIENCE.as_nanos() as u64)
            };
        }
        self.run(&mut state, |state, sink| {
            self.collect_and_retire(state, sink)?;
            sink.finish()
        });
        let removed = state.collectors.extract_if(.., |collector| collector.source.id == source.id);
        for Traffic { input_bytes, bus_bytes } in removed.filter_map(|it| it.traffic) {
            tell(format!(
                "device {}: {bus_bytes} bytes crossed the bus, for {input_bytes} bytes of input",
                source.id
            ));
        }
    }

    /// Writes out what has finished on the GPU.
    pub fn catch_up(&self) {
        self.run(&mut self.state.lock(), |collectors, sink| {
            self.collect_and_retire(collectors, sink)
        });
    }

    pub fn device_lost(&self, device: DeviceId) {
        self.run(&mut self.state.lock(), |collectors, sink| self.salvage(collectors, sink, device));
    }

    /// Does some work on the trace, and stops capture for good if that or anything before went wrong.
    fn run(
        &self,
        state: &mut MutexGuard<'_, State>,
        work: impl FnOnce(&mut Vec<Collector>, &mut Sink) -> Result<(), Stop>,
    ) {
        let State { collectors, sink: Some(sink) } = &mut **state else { return };
        let outcome = catch_unwind(AssertUnwindSafe(|| work(collectors, sink)));
        let failure = self.failure.lock().take();
        let stop = match (outcome, failure) {
            (Ok(Err(stop)), _) => stop,
            (_, Some(reason)) => Stop::Failed(reason),
            (Err(_), None) => Stop::Failed("the layer panicked".to_owned()),
            (Ok(Ok(())), None) => return,
        };
        self.stopped.store(true, Ordering::Relaxed);
        collectors.iter().for_each(|collector| collector.source.disable());
        let frame = self.frames.lock().current();
        let _ = catch_unwind(AssertUnwindSafe(|| sink.close(&stop, frame)));
        state.sink = None;
        match stop {
            Stop::Done if self.config.quit => {
                tell("the capture is complete, so the program is ended");
                signals::quit();
            }
            Stop::Done | Stop::Exiting => {}
            Stop::Failed(reason) | Stop::Unwritable(reason) => {
                tell(format!("capture has stopped, and the program runs on: {reason}"));
                self.note_failure();
            }
        }
    }

    /// Takes the finished executions of all devices, earliest submit first. Calls nothing in Vulkan.
    fn collect(&self, collectors: &mut [Collector], sink: &mut Sink) -> Result<usize, Stop> {
        let mut taken = 0;
        let ready = |collectors: &mut [Collector]| {
            collectors
                .iter_mut()
                .enumerate()
                .filter_map(|(at, collector)| Some((collector.peek()?, at)))
                .min()
        };
        // Later submits wait for the next round, so that a busy program cannot put off the flush.
        let newest = Ticket(self.tickets.load(Ordering::Relaxed));
        while let Some((_, at)) = ready(collectors).filter(|(ticket, _)| *ticket < newest) {
            plant_panic("writing");
            sink.arm(self.watch.take_fired());
            let mut events = collectors[at].take_finished();
            sink.add_all(&mut events)?;
            collectors[at].recycle(events);
            taken += 1;
        }
        collectors.iter().try_for_each(|collector| sink.add_all(collector.settled_events()))?;
        Ok(taken)
    }

    fn collect_and_retire(
        &self,
        collectors: &mut Vec<Collector>,
        sink: &mut Sink,
    ) -> Result<(), Stop> {
        let completed: Vec<_> =
            collectors.iter().map(|it| (it.source.id, it.completed())).collect();
        self.collect(collectors, sink)?;
        for (device, completed) in completed {
            match (completed, collectors.iter_mut().find(|it| it.source.id == device)) {
                (Ok(completed), Some(collector)) => sink.add_all(collector.retire(&completed))?,
                (Err(vk::Result::ERROR_DEVICE_LOST), _) => {
                    self.salvage(collectors, sink, device)?
                }
                (Err(error), _) => return Err(Stop::Failed(gpu::Error::from(error).to_string())),
                (Ok(_), None) => {}
            }
        }

        sink.arm(self.watch.take_fired());
        let current = self.frames.lock().current();
        let outstanding = collectors.iter().filter_map(Collector::earliest_outstanding).min();
        let stuck = collectors.iter().any(|collector| collector.is_stuck(STUCK_AFTER));
        if sink.wants_saving(outstanding, false) {
            // Whatever is running now belongs to the next file.
            sink.save()?;
        } else if sink.wants_saving(outstanding, stuck) {
            write_in_flight(collectors, sink, false)?;
            sink.save()?;
        } else if stuck && !sink.has_provisional() {
            for (lead_up, command) in
                collectors.iter_mut().flat_map(|collector| collector.in_flight(false))
            {
                sink.add_all(lead_up)?;
                sink.add_provisionally(command)?;
            }
        }
        sink.flush()?;
        sink.frames_over(outstanding.map_or(current, |frame: Frame| frame.min(current)))
    }

    fn salvage(
        &self,
        collectors: &mut Vec<Collector>,
        sink: &mut Sink,
        device: DeviceId,
    ) -> Result<(), Stop> {
        self.collect(collectors, sink)?;
        let Some(at) = collectors.iter().position(|it| it.source.id == device) else {
            return Ok(());
        };
        let mut lost = collectors.remove(at);
        write_in_flight(std::slice::from_mut(&mut lost), sink, true)?;
        sink.add_all(lost.reachable_skipped())?;
        // The inputs are safe before the driver is asked anything more.
        sink.flush()?;
        sink.add_all(vec![Event::DeviceLost { device, fault: lost.source.fault() }])?;
        sink.finish_after_loss()
    }

    fn work(&self) {
        loop {
            if let Some(signal) = signals::interruption() {
                self.exit();
                signals::die_of(signal);
            }
            self.guarded(|| self.watch.look(true, || self.frames.lock().next_whole()));
            let mut state = self.state.lock();
            self.run(&mut state, |collectors, sink| self.collect_and_retire(collectors, sink));
            let busy = state.sink.is_some()
                && state.collectors.iter().any(|it| it.earliest_outstanding().is_some());
            MutexGuard::unlock_fair(state);
            thread::park_timeout(if busy { BUSY_TICK } else { IDLE_TICK });
        }
    }

    /// Finishes the trace of a process that is ending. The driver may be half torn down by now, so
    /// only mapped memory is read.
    fn exit(&self) {
        // A child made by fork runs the parent's exit handlers, but the trace is not its own.
        if std::process::id() != self.process {
            return;
        }
        // A crash handler may call exit on the very thread that holds the lock.
        let Some(mut state) = self.state.try_lock_for(LOCK_PATIENCE) else { return };
        self.run(&mut state, |collectors, sink| {
            let last = self.frames.lock().current();
            let mut deadline = Instant::now() + EXIT_PATIENCE;
            loop {
                if self.collect(collectors, sink)? > 0 {
                    deadline = Instant::now() + EXIT_PATIENCE;
                }
                collectors
                    .iter()
                    .try_for_each(|collector| sink.add_all(collector.reachable_skipped()))?;
                // Other threads may go on submitting.
                let waiting = collectors
                    .iter()
                    .filter_map(Collector::earliest_outstanding)
                    .any(|frame| frame <= last);
                if !waiting || Instant::now() > deadline {
                    break;
                }
                thread::sleep(BUSY_TICK);
            }
            write_in_flight(collectors, sink, false)?;
            Err(Stop::Exiting)
        });
    }
}

fn write_in_flight(
    collectors: &mut [Collector],
    sink: &mut Sink,
    device_lost: bool,
) -> Result<(), Stop> {
    for (lead_up, command) in
        collectors.iter_mut().flat_map(|collector| collector.in_flight(device_lost))
    {
        sink.add_all(lead_up)?;
        sink.add_in_flight(command, device_lost)?;
    }
    Ok(())
}
