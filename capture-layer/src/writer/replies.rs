//! The writer's way back to the program.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use gpu::layer::tell;
use parking_lot::Mutex;

use crate::protocol::{Claim, LiveFinding, Reply, Sender};
use crate::recorder::Releases;

struct Outbox {
    sender: Sender<Reply>,
    releases: Releases,
}

pub struct Replies {
    outbox: Mutex<Outbox>,
    program_has_died: AtomicBool,
}

impl Replies {
    pub fn new(output: Box<dyn Write + Send>) -> Self {
        let outbox = Outbox { sender: Sender::new(output), releases: Releases::default() };
        Self { outbox: Mutex::new(outbox), program_has_died: false.into() }
    }

    /// The program hears of it with the next reply or [`flush`](Self::flush).
    pub fn release(&self, claim: Claim) {
        let mut outbox = self.outbox.lock();
        outbox.sender.push(&Reply::Released(claim));
        outbox.releases.count += 1;
        outbox.releases.bytes += claim.block.bytes();
    }

    pub fn unsent_releases(&self) -> Releases {
        self.outbox.lock().releases
    }

    /// Says whether the program was there to take the replies.
    pub fn flush(&self) -> bool {
        let mut outbox = self.outbox.lock();
        outbox.releases = Releases::default();
        outbox.sender.flush().is_ok()
    }

    pub fn send(&self, reply: Reply) -> bool {
        self.outbox.lock().sender.push(&reply);
        self.flush()
    }

    pub fn note_death_of_program(&self) {
        self.program_has_died.store(true, Ordering::Relaxed);
    }

    /// Tells the user something. The program does it while it lives, since on Windows only it has a console.
    pub fn tell(&self, message: impl Display) {
        self.send_or_tell(Reply::Message(message.to_string()), message);
    }

    pub fn report(&self, finding: LiveFinding) {
        let text = finding.text.clone();
        self.send_or_tell(Reply::Finding(finding), text);
    }

    fn send_or_tell(&self, reply: Reply, message: impl Display) {
        if self.program_has_died.load(Ordering::Relaxed) || !self.send(reply) {
            tell(message);
        }
    }
}
