//! The one capture of a process, shared by all its devices.
//!
//! Locks are taken in this order: the fence wait, the state, the triggers, the frames, the link to the writer,
//! a device's pending submits or claims.

mod session_thread;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};

use cluster::DeviceId;
use gpu::layer::{Settings, SubmitId, tell};
use parking_lot::{Mutex, MutexGuard};

use super::collector::Collector;
use super::drain::Drain;
use super::exit_wait::{finish_on_new_thread, holding_locks};
use super::fence_wait::wait_for_all_fences;
use super::frame_choice::FrameChoice;
use super::sink::{Sink, Stop};
use super::trigger::TriggerWatcher;
use super::writer_link::WriterLink;
use super::{signals, throttle};
use crate::failure::{self, PANICKED};
use crate::pending::{FrameCounter, SharedDevice};
use crate::protocol::{LiveFinding, Milestone, WriterConfig};
use crate::run_folder::RunFolder;
use crate::settings::Config;

static SESSION: OnceLock<Session> = OnceLock::new();

pub struct Session {
    pub config: Config,
    pub frames: Mutex<FrameCounter>,
    state: Mutex<State>,
    /// Absent if the writer could not be started.
    link: Option<&'static WriterLink>,
    triggers: TriggerWatcher,
    /// Held by the session's thread while it waits for a fence.
    fence_wait: Mutex<()>,
    /// Set first; the state learns of it when it is next locked.
    stopped: AtomicBool,
    failure: Mutex<Option<String>>,
    devices_made: AtomicU32,
    submit_ids: AtomicU64,
    thread: OnceLock<Thread>,
    process: u32,
    _sign_of_life: Option<File>,
}

struct State {
    collectors: Vec<Collector>,
    /// Gone once capture has stopped.
    sink: Option<Sink>,
}

fn writer_config(config: &Config) -> WriterConfig {
    let program = std::env::current_exe().ok();
    let default_path = || {
        let name = program.as_ref().and_then(|path| path.file_stem());
        let mut name = name.unwrap_or("capture".as_ref()).to_owned();
        name.push(".clas");
        PathBuf::from(name)
    };
    let output = config.output.clone().unwrap_or_else(default_path);
    WriterConfig {
        program_id: std::process::id(),
        // The program may change its working folder.
        output: std::path::absolute(&output).unwrap_or(output).into(),
        max_file_bytes: config.max_file_bytes.min(signals::file_size_limit()),
        keeps_everything: matches!(FrameChoice::new(config), FrameChoice::All),
        last: config.last,
        executable: program
            .as_deref()
            .and_then(Path::file_name)
            .map(|it| it.to_string_lossy().into()),
        checks: config.checks,
        saves_on_error: config.saves_on_error,
        quit: config.quit,
    }
}

impl Session {
    /// The first device's settings count for the process.
    pub fn get(settings: &Settings) -> &'static Self {
        let session = SESSION.get_or_init(|| Self::new(Config::new(settings)));
        session.thread.get_or_init(|| {
            signals::at_exit(Self::at_exit);
            let spawned =
                thread::Builder::new().name("clastrace".to_owned()).spawn(|| session.work());
            spawned.map(|handle| handle.thread().clone()).unwrap_or_else(|error| {
                session.fail(&format!("its thread could not start: {error}"));
                thread::current()
            })
        });
        session
    }

    fn new(config: Config) -> Self {
        let sign_of_life = RunFolder::from_environment().and_then(|run| run.note_program());
        let link = WriterLink::start(&writer_config(&config)).inspect_err(|error| {
            tell(format!("capture cannot start, and the program runs without it: {error}"));
            failure::note_for_launcher();
        });
        let link = link.ok().map(|link| &*Box::leak(Box::new(link)));
        let sink = link.map(|link| Sink::new(&config, link));
        Self {
            state: Mutex::new(State { collectors: Vec::new(), sink }),
            link,
            triggers: TriggerWatcher::new(&config.triggers),
            config,
            frames: Mutex::default(),
            fence_wait: Mutex::default(),
            stopped: AtomicBool::new(link.is_none()),
            failure: Mutex::default(),
            devices_made: AtomicU32::new(0),
            submit_ids: AtomicU64::new(0),
            thread: OnceLock::new(),
            process: std::process::id(),
            _sign_of_life: sign_of_life,
        }
    }

    /// Runs the layer's own work, unless capture has stopped. A panic stops capture, not the program.
    pub fn guarded<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        if self.stopped.load(Ordering::Relaxed) || signals::other_threads_have_ended() {
            return None;
        }
        holding_locks(|| catch_unwind(AssertUnwindSafe(work)))
            .inspect_err(|_| self.fail(PANICKED))
            .ok()
    }

    /// Stops capture because of a fault of the layer's. Any thread may call this, holding any lock.
    pub fn fail(&self, reason: &str) {
        let mut failure = self.failure.lock();
        if !self.stopped.swap(true, Ordering::Relaxed) {
            *failure = Some(reason.to_owned());
        }
    }

    pub fn next_device_id(&self) -> DeviceId {
        DeviceId(self.devices_made.fetch_add(1, Ordering::Relaxed))
    }

    pub fn next_submit_id(&self) -> SubmitId {
        let number = self.submit_ids.fetch_add(1, Ordering::Relaxed);
        if number.is_power_of_two() {
            signals::renew_exit_handler();
        }
        SubmitId(number)
    }

    pub fn wake(&self) {
        if let Some(thread) = self.thread.get() {
            thread.unpark();
        }
    }

    pub fn poll_triggers(&self) {
        self.triggers.poll(false, || self.frames.lock().next_whole());
    }

    /// `first` is the first frame that comes wholly after the trigger.
    pub fn fire_trigger(&self, first: cluster::Frame) {
        self.triggers.fire(first);
        self.wake();
    }

    pub fn add_device(&self, shared: Arc<SharedDevice>) {
        self.with_state(|state| match self.link.filter(|_| state.sink.is_some()) {
            Some(link) => {
                link.add_device(&shared);
                state.collectors.push(Collector::new(shared, self.config.statistics));
            }
            None => shared.passes.disable(),
        });
    }

    /// Finishes the trace as far as this device goes. The program has waited for its own work, but
    /// our fences come just after it.
    pub fn remove_device(&self, shared: &SharedDevice) {
        let Some(link) = self.link else { return };
        if signals::other_threads_have_ended() {
            return;
        }
        let no_fence_wait = self.fence_wait.lock();
        self.with_state(|state| {
            wait_for_all_fences(shared);
            self.run(state, |drain| {
                drain.collect_and_retire()?;
                drain.sink.remove_device(shared.id);
                Ok(())
            });
            for collector in state.collectors.extract_if(.., |it| it.shared.id == shared.id) {
                collector.tell_statistics();
            }
        });
        drop(no_fence_wait);
        // A program may end abruptly after this, and whoever started it then reads the trace.
        link.wait_until(Milestone::Written);
        link.forget_device(shared.id);
    }

    /// Hands the writer what has finished on the GPU. It does not wait for that to be written.
    pub fn catch_up(&self) {
        self.with_state(|state| self.run(state, |drain| drain.collect_and_retire()));
    }

    /// With the `check` setting, waits until all that the writer has been handed has been checked.
    pub fn wait_until_checked(&self) {
        if let Some(link) = self.link.filter(|_| self.config.checks) {
            link.wait_until(Milestone::Checked);
        }
    }

    /// Those that no messenger has been given yet.
    pub fn take_findings(&self) -> Vec<LiveFinding> {
        self.link.map_or(Vec::new(), WriterLink::take_findings)
    }

    /// Comes before a submit whose commands are expected to take this much of the capture buffer.
    pub fn make_room(&self, shared: &SharedDevice, expected_bytes: u64) {
        let Some(link) = self.link else { return };
        if throttle::should_collect_first(shared) {
            self.catch_up();
        }
        throttle::limit_writer(shared, link, expected_bytes);
        if !self.config.allows_gaps {
            throttle::wait_for_writer(shared, link);
        }
    }

    pub fn device_lost(&self, device: DeviceId) {
        self.with_state(|state| self.run(state, |drain| drain.salvage(device)));
    }

    fn with_state<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        holding_locks(|| {
            let mut state = self.state.lock();
            let result = work(&mut state);
            // The session's thread would otherwise take the lock again before a thread that waits for it.
            MutexGuard::unlock_fair(state);
            result
        })
    }

    /// Does some work on the trace, and stops capture for good if that or anything before went wrong.
    fn run(&self, state: &mut State, work: impl FnOnce(&mut Drain<'_>) -> Result<(), Stop>) {
        let (State { collectors, sink: Some(sink) }, Some(link)) = (&mut *state, self.link) else {
            return;
        };
        let mut drain = Drain {
            collectors,
            sink,
            triggers: &self.triggers,
            frames: &self.frames,
            next_submit_id: &self.submit_ids,
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut drain)));
        link.flush();
        let stop = match (outcome, self.failure.lock().take()) {
            _ if link.has_ended() => Stop::WriterEnded,
            (_, Some(reason)) => Stop::Failed(reason),
            (Ok(Err(stop)), None) => stop,
            (Err(_), None) => Stop::Failed(PANICKED.to_owned()),
            (Ok(Ok(())), None) if link.has_saved_on_error() => Stop::Done,
            (Ok(Ok(())), None) => return,
        };
        self.stop(state, link, stop);
    }

    fn stop(&self, state: &mut State, link: &WriterLink, stop: Stop) {
        self.stopped.store(true, Ordering::Relaxed);
        for collector in &state.collectors {
            collector.shared.passes.disable();
        }
        let Some(mut sink) = state.sink.take() else { return };
        let frame = self.frames.lock().current();
        sink.close(&stop, frame);
        match stop {
            Stop::Done if !sink.has_begun_a_trace() => {
                tell(format!(
                    "nothing was captured: by frame {frame} the program had turned the extension on, but had \
                     not run a cluster command yet; choose later frames, or use a trigger"
                ));
                failure::note_for_launcher();
            }
            Stop::Failed(ref reason) => {
                tell(failure::message(reason));
                failure::note_for_launcher();
            }
            Stop::Done | Stop::Exiting | Stop::WriterEnded => {}
        }
        if matches!(stop, Stop::Done) && self.config.quit {
            link.wait_until(Milestone::Written);
            tell("the capture is complete, so the program is ended");
            signals::quit();
        }
    }

    fn at_exit() {
        // A child made by fork runs the parent's exit handlers, but the trace is not its own.
        if let Some(session) = SESSION.get()
            && session.process == std::process::id()
        {
            finish_on_new_thread(move || session.finish());
        }
    }

    /// Finishes the trace of a process that is ending.
    fn finish(&self) {
        self.with_state(|state| {
            self.run(state, |drain| {
                drain.collect_at_exit()?;
                Err(Stop::Exiting)
            });
        });
        if let Some(link) = self.link {
            link.wait_until(Milestone::Written);
        }
        // The driver must not be torn down while the session's thread is inside it.
        drop(self.fence_wait.lock());
    }
}
