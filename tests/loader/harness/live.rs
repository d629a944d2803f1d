//! The `frames` scenario while it runs.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use super::{PATIENCE, Ran};

/// Waits for something that has to happen. The limit only keeps a failure from hanging the tests.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub struct Live {
    child: Option<Child>,
    answers: BufReader<ChildStdout>,
    group: i32,
    _watchdog: std::sync::mpsc::Sender<()>,
}

impl Live {
    pub fn start(mut command: Command) -> Self {
        command.stdin(Stdio::piped());
        let mut child = command.spawn().unwrap();
        Self {
            _watchdog: super::watchdog(&child),
            answers: BufReader::new(child.stdout.take().unwrap()),
            group: child.id() as i32,
            child: Some(child),
        }
    }

    /// Asks for a frame without waiting for it.
    pub fn send(&mut self, line: &str) {
        // A program that has been ended shows in its answer.
        let _ = writeln!(self.child.as_mut().unwrap().stdin.as_mut().unwrap(), "{line}");
    }

    /// Waits until the GPU has finished a frame.
    pub fn wait_for_frame(&mut self) {
        let mut answer = String::new();
        self.answers.read_line(&mut answer).unwrap();
        assert!(answer.starts_with("done"), "{answer}{}", self.finish().stderr);
    }

    pub fn draw(&mut self, frames: usize) {
        for _ in 0..frames {
            self.send("");
            self.wait_for_frame();
        }
    }

    /// As a terminal does.
    pub fn signal_all(&self, signal: i32) {
        super::signal(-self.group, signal);
    }

    /// The process that the launcher started.
    pub fn signal_program(&self, signal: i32) {
        let children = std::fs::read_dir("/proc").unwrap().filter_map(|entry| {
            let stat = std::fs::read_to_string(entry.ok()?.path().join("stat")).ok()?;
            let parent = stat.rsplit_once(')')?.1.split_whitespace().nth(1)?;
            (parent.parse() == Ok(self.group)).then(|| stat.split(' ').next()?.parse().ok())?
        });
        children.for_each(|child| super::signal(child, signal));
    }

    pub fn has_exited(&mut self) -> bool {
        self.child.as_mut().unwrap().try_wait().unwrap().is_some()
    }

    /// Closes the program's input, which ends it.
    pub fn finish(&mut self) -> Ran {
        let mut ran = Ran::unchecked(self.child.take().unwrap());
        self.answers.read_to_string(&mut ran.stdout).unwrap();
        ran.checked()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            self.signal_all(libc::SIGKILL);
            let _ = child.wait();
        }
    }
}
