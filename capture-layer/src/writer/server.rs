//! Takes the program's requests. Nothing here waits for the file, so a slow disk does not slow the program
//! until memory runs out.

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::thread;

use cluster::{Event, Frame};

use super::error_trigger::ErrorTrigger;
use super::file_thread::{self, Job};
use super::live_check::LiveCheck;
use super::replies::Replies;
use super::trace_file::TraceFile;
use crate::copy::RawCommand;
use crate::protocol::{Claim, Endpoint, Keep, Milestone, Receiver, Reply, Request, WriterConfig};
use crate::recorder::{BlockStore, HeldCommand, Leaving, Window};
use crate::run_folder::RunFolder;
use crate::shared_memory::SharedMemory;
use crate::test_panic::panic_if_asked;

/// How much of the last frames is copied out of the capture buffer. Beyond it they go to the file.
const MOST_COPIED_BYTES: u64 = 1 << 30;

const MOST_WAITING_JOBS: usize = 64;

/// Serves one program until it closes the trace or dies. `prepare` runs before the program goes on.
pub fn serve(endpoint: Endpoint, prepare: impl FnOnce(&WriterConfig)) {
    let mut requests = Receiver::new(endpoint.input);
    let Some(Request::Start(config)) = requests.receive() else { return };
    prepare(&config);
    let run = RunFolder::from_environment();
    let _at_work = run.as_ref().and_then(|run| run.note_writer_of(config.program_id));

    let replies = Arc::new(Replies::new(endpoint.output));
    let (batches, received_batches) = mpsc::channel();
    let file = TraceFile::new(&config, Arc::clone(&replies));
    let file_thread = thread::Builder::new().name("clastrace-file".to_owned()).spawn({
        let replies = Arc::clone(&replies);
        move || file_thread::run(file, received_batches, &replies)
    });
    let Ok(file_thread) = file_thread else { return };
    replies.send(Reply::Ready);

    let mut server = Server::new(&config, replies, batches);
    let program_has_died = catch_unwind(AssertUnwindSafe(|| server.take_requests(&mut requests)));
    if program_has_died.is_err() {
        let _ = catch_unwind(AssertUnwindSafe(|| {
            let leaving = server.window.take_all();
            server.pass_on(leaving);
        }));
        server.jobs.push(Job::ReportPanic);
    }
    server.send_jobs();
    // The program must not find the connection full, whatever it sends from now on.
    let discard = move || while requests.receive().is_some() {};
    let _ = thread::Builder::new().name("clastrace-idle".to_owned()).spawn(discard);
    let _ = file_thread.join();
    if let (Some(run), Ok(true)) = (run, program_has_died) {
        run.remove_if_launcher_has_died();
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NextFile {
    OnRequest,
    AtNextCommand,
    Never,
}

struct Server {
    store: BlockStore,
    window: Window,
    keeps_everything: bool,
    /// The command that is running, until the next one is added.
    running: Option<Event<RawCommand>>,
    /// The file ends in a command that was running, which the next one has to replace at once.
    has_provisional: bool,
    /// In the program's own process the flight recorder would die with it, so it holds nothing back.
    outlives_program: bool,
    check: Option<LiveCheck>,
    error_trigger: ErrorTrigger,
    /// The program does not know of a save for an error, so it does not ask for the next file.
    next_file: NextFile,
    quit: bool,
    replies: Arc<Replies>,
    jobs: Vec<Job>,
    batches: mpsc::Sender<Vec<Job>>,
}

/// `None` unless it is a command or a gap.
fn frame_of(event: &Event<RawCommand>) -> Option<Frame> {
    match event {
        Event::Command(command) => Some(command.header.frame),
        Event::Gap(gap) => Some(gap.frame),
        _ => None,
    }
}

impl Server {
    fn new(config: &WriterConfig, replies: Arc<Replies>, batches: mpsc::Sender<Vec<Job>>) -> Self {
        let release = {
            let replies = Arc::clone(&replies);
            move |claim| replies.release(claim)
        };
        Self {
            store: BlockStore::new(MOST_COPIED_BYTES, release),
            window: Window::new(config.last),
            keeps_everything: config.keeps_everything,
            running: None,
            has_provisional: false,
            outlives_program: config.program_id != std::process::id(),
            check: config.checks.then(|| LiveCheck::new(Arc::clone(&replies))),
            error_trigger: if config.saves_on_error {
                ErrorTrigger::Armed
            } else {
                ErrorTrigger::Off
            },
            next_file: NextFile::OnRequest,
            quit: config.quit,
            replies,
            jobs: Vec::new(),
            batches,
        }
    }

    /// Says whether the program has died, as opposed to closing the trace.
    fn take_requests(&mut self, requests: &mut Receiver<Request>) -> bool {
        while let Some(request) = requests.receive() {
            match request {
                Request::Start(_) => {}
                Request::AddDevice { device, ring } => match SharedMemory::open(ring) {
                    Ok(memory) => self.store.add_device(device, memory),
                    Err(error) => panic!("the capture buffer cannot be mapped: {error}"),
                },
                Request::Open => self.open(),
                Request::Add { event, keep, claim } => self.add(event, keep, claim),
                Request::Running { event } => {
                    self.prepare_file_for(&event);
                    self.running = Some(event);
                }
                Request::WriteRecent => self.write_recent(),
                Request::LimitClaims { device, bytes } => self.store.limit_claims(device, bytes),
                Request::RemoveDevice(device) => {
                    let leaving = self.window.take_all_at_end(|other| other != device);
                    self.pass_on(leaving);
                    self.store.remove_device(device);
                    self.running = None;
                    self.jobs.push(Job::Finish);
                }
                Request::Save => self.save(),
                Request::Close => {
                    self.finish_check();
                    let leaving = self.window.take_all_at_end(|_| false);
                    self.pass_on(leaving);
                    self.jobs.push(Job::Close);
                    return false;
                }
                Request::Report(Milestone::Written) => self.jobs.push(Job::ReportWritten),
                Request::Report(Milestone::Checked) => {
                    self.replies.send(Reply::Reached(Milestone::Checked));
                }
                Request::Flush => self.end_batch(),
            }
        }
        self.replies.note_death_of_program();
        if let Some(event) = self.running.take() {
            self.add(event, Keep::Yes, None);
        }
        self.finish_check();
        let leaving = self.window.take_all_at_end(|_| false);
        self.pass_on(leaving);
        self.jobs.push(Job::LeaveIncomplete);
        true
    }

    fn open(&mut self) {
        if self.next_file != NextFile::Never {
            self.next_file = NextFile::OnRequest;
            self.jobs.push(Job::Open);
        }
    }

    fn save(&mut self) {
        let leaving = self.window.take_all();
        self.pass_on(leaving);
        self.has_provisional = false;
        self.jobs.push(Job::Save);
        if self.error_trigger.note_save() && self.quit {
            self.next_file = NextFile::Never;
            self.replies.send(Reply::SavedOnError);
        }
    }

    /// Saves the frames of an error if this event comes after them.
    fn prepare_file_for(&mut self, event: &Event<RawCommand>) {
        let Some(frame) = frame_of(event) else { return };
        if self.error_trigger.is_due_before(frame) {
            self.next_file = NextFile::AtNextCommand;
            self.save();
        }
        if self.next_file == NextFile::AtNextCommand {
            self.open();
        }
    }

    fn finish_check(&mut self) {
        if let Some(check) = self.check.take() {
            check.finish();
        }
    }

    /// Takes charge of the event's block, and checks the event if that is wanted.
    fn hold_and_check(
        &mut self,
        event: Event<RawCommand>,
        claim: Option<Claim>,
    ) -> Event<HeldCommand> {
        let mut has_error = false;
        if let Some(check) = &mut self.check
            && let Ok(other) = event.clone().try_map(Err)
        {
            has_error = check.observe(&other);
        }
        let frame = frame_of(&event);
        let event = self.hold(event, claim);
        if let (Some(check), Event::Command(command)) = (&mut self.check, &event) {
            has_error = check.observe_command(command);
        }
        self.error_trigger.note_event(frame, has_error);
        event
    }

    fn hold(&mut self, event: Event<RawCommand>, claim: Option<Claim>) -> Event<HeldCommand> {
        let hold = |raw| Ok::<_, Infallible>(HeldCommand::new(raw, claim, &mut self.store));
        let Ok(event) = event.try_map(hold);
        event
    }

    fn add(&mut self, event: Event<RawCommand>, mut keep: Keep, claim: Option<Claim>) {
        self.prepare_file_for(&event);
        if frame_of(&event).is_some() {
            panic_if_asked("recorder");
            self.running = None;
            let cannot_wait = std::mem::take(&mut self.has_provisional) || !self.outlives_program;
            if keep == Keep::IfRecent && cannot_wait {
                keep = Keep::Yes;
            }
        }
        let event = self.hold_and_check(event, claim);
        let leaving = self.window.push(event, keep);
        self.pass_on(leaving);
    }

    fn write_recent(&mut self) {
        let running = self.running.clone().map(|event| self.hold(event, None));
        if let Some(Event::Command(command)) = &running {
            self.window.note_frame(command.header().frame);
        }
        let leaving = self.window.take_all();
        self.pass_on(leaving);
        self.has_provisional |= running.is_some();
        self.jobs.extend(running.map(Job::AddProvisionally));
        self.jobs.push(Job::Sync);
    }

    fn end_batch(&mut self) {
        // With every frame kept, a copy would only put off the moment at which the program has to wait.
        if !self.keeps_everything
            && let Some(command) = self.store.make_room()
        {
            let leaving = self.window.take_through(command);
            self.pass_on(leaving);
        }
        // Waking a thread costs about as much as all else that a dropped frame needs.
        let can_wait = |job: &Job| matches!(job, Job::NoteOverwritten(..));
        if self.jobs.len() > MOST_WAITING_JOBS || !self.jobs.iter().all(can_wait) {
            self.send_jobs();
        }
        if !self.store.can_spare(self.replies.unsent_releases()) {
            self.replies.flush();
        }
    }

    fn pass_on(&mut self, leaving: Vec<Leaving>) {
        self.jobs.extend(leaving.into_iter().map(|it| Job::of(it, &self.store)));
    }

    fn send_jobs(&mut self) {
        if !self.jobs.is_empty() {
            // A file thread that has ended has told the program, which sends no more.
            let _ = self.batches.send(std::mem::take(&mut self.jobs));
        }
    }
}
