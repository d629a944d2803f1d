//! The program's end of the connection to the writer process.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use cluster::DeviceId;
use gpu::layer::tell;
use parking_lot::{Condvar, Mutex};

use crate::pending::SharedDevice;
use crate::protocol::{
    Endpoint, LiveFinding, Milestone, Receiver, Reply, Request, Sender, WriterConfig,
};
use crate::{failure, writer};

/// A process that has not answered by then is taken to be stuck, as `rundll32` is behind an error box.
const START_TIMEOUT: Duration = Duration::from_secs(60);

/// What the writer has answered so far.
#[derive(Default)]
struct Answers {
    is_ready: bool,
    /// How many there have been of each [`Milestone`].
    reports: [u64; 2],
    /// There is only one of each kind, so they need not be taken.
    findings: Vec<LiveFinding>,
    has_saved_on_error: bool,
    has_ended: bool,
    /// The devices whose claims it may release.
    devices: HashMap<DeviceId, Arc<SharedDevice>>,
}

#[derive(Default)]
struct Inbox {
    answers: Mutex<Answers>,
    changed: Condvar,
}

struct Outbox {
    sender: Sender<Request>,
    reports_asked: [u64; 2],
}

pub struct WriterLink {
    outbox: Mutex<Outbox>,
    inbox: Arc<Inbox>,
}

impl WriterLink {
    /// Starts the writer: as a process, or failing that as a thread.
    pub fn start(config: &WriterConfig) -> io::Result<Self> {
        writer::start_process().and_then(|it| Self::connect(it, config)).or_else(|error| {
            tell(format!(
                "the writer process did not start ({error}), so the trace is written from inside the \
                 program, and every frame is written as it comes"
            ));
            Self::connect(writer::start_thread()?, config)
        })
    }

    fn connect(endpoint: Endpoint, config: &WriterConfig) -> io::Result<Self> {
        let inbox = Arc::new(Inbox::default());
        thread::Builder::new().name("clastrace-link".to_owned()).spawn({
            let inbox = Arc::clone(&inbox);
            move || inbox.receive(endpoint.input)
        })?;
        let sender = Sender::new(endpoint.output);
        let outbox = Mutex::new(Outbox { sender, reports_asked: [0; 2] });
        let link = Self { outbox, inbox };
        link.push(&Request::Start(config.clone()));
        link.flush();

        let mut answers = link.inbox.answers.lock();
        let is_starting = |answers: &mut Answers| !answers.is_ready && !answers.has_ended;
        link.inbox.changed.wait_while_for(&mut answers, is_starting, START_TIMEOUT);
        let is_ready = answers.is_ready;
        drop(answers);
        if is_ready { Ok(link) } else { Err(io::Error::other("it gave no answer")) }
    }

    /// The request goes with the next [`flush`](Self::flush).
    pub fn push(&self, request: &Request) {
        self.outbox.lock().sender.push(request);
    }

    pub fn flush(&self) {
        let mut outbox = self.outbox.lock();
        if outbox.sender.has_unsent() {
            outbox.sender.push(&Request::Flush);
            // The thread that reads the replies notices a writer that has gone.
            let _ = outbox.sender.flush();
        }
    }

    pub fn add_device(&self, shared: &Arc<SharedDevice>) {
        self.inbox.answers.lock().devices.insert(shared.id, Arc::clone(shared));
        self.push(&Request::AddDevice { device: shared.id, ring: shared.passes.ring.memory.key() });
        self.flush();
    }

    /// Tells the writer how much of the device's ring it may keep, if that has changed.
    pub fn limit_claims(&self, shared: &SharedDevice, bytes: u64) {
        // The lock keeps the requests of two threads in the order of their limits.
        let mut outbox = self.outbox.lock();
        if shared.claims.lock().writer_limit.replace(bytes) != Some(bytes) {
            outbox.sender.push(&Request::LimitClaims { device: shared.id, bytes });
            drop(outbox);
            self.flush();
        }
    }

    /// Afterwards no reply touches the device.
    pub fn forget_device(&self, device: DeviceId) {
        self.inbox.answers.lock().devices.remove(&device);
    }

    pub fn has_ended(&self) -> bool {
        self.inbox.answers.lock().has_ended
    }

    /// Waits until the writer has got this far with every request until now, or has ended.
    pub fn wait_until(&self, milestone: Milestone) {
        let mut outbox = self.outbox.lock();
        outbox.sender.push(&Request::Report(milestone));
        outbox.reports_asked[milestone as usize] += 1;
        let wanted = outbox.reports_asked[milestone as usize];
        drop(outbox);
        self.flush();
        let is_behind = |it: &mut Answers| it.reports[milestone as usize] < wanted && !it.has_ended;
        self.inbox.changed.wait_while(&mut self.inbox.answers.lock(), is_behind);
    }

    pub fn take_findings(&self) -> Vec<LiveFinding> {
        std::mem::take(&mut self.inbox.answers.lock().findings)
    }

    /// Told only where the program is to be ended then.
    pub fn has_saved_on_error(&self) -> bool {
        self.inbox.answers.lock().has_saved_on_error
    }

    /// Waits for as long as `must_wait` says so and the writer is there. It is asked after every reply.
    pub fn wait_while(&self, mut must_wait: impl FnMut() -> bool) {
        let mut answers = self.inbox.answers.lock();
        self.inbox.changed.wait_while(&mut answers, |it| !it.has_ended && must_wait());
    }
}

impl Inbox {
    fn receive(&self, input: Box<dyn Read + Send>) {
        let mut replies = Receiver::new(input);
        loop {
            let reply = replies.receive();
            if let Some(Reply::Message(text) | Reply::Finding(LiveFinding { text, .. })) = &reply {
                tell(text);
            }
            if reply.is_none() && self.answers.lock().is_ready {
                tell(failure::message("the writer process has died"));
                failure::note_for_launcher();
            }
            let mut answers = self.answers.lock();
            match reply {
                Some(Reply::Ready) => answers.is_ready = true,
                Some(Reply::Released(claim)) => {
                    if let Some(shared) = answers.devices.get(&claim.device) {
                        let mut claims = shared.claims.lock();
                        claims.take_from_writer(claim.sequence, claim.block, &shared.passes);
                    }
                }
                Some(Reply::Reached(milestone)) => answers.reports[milestone as usize] += 1,
                Some(Reply::Finding(finding)) => answers.findings.push(finding),
                Some(Reply::SavedOnError) => answers.has_saved_on_error = true,
                Some(Reply::Message(_)) => {}
                Some(Reply::Ended) | None => answers.has_ended = true,
            }
            self.changed.notify_all();
            if answers.has_ended {
                return;
            }
        }
    }
}
