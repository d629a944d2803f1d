//! A program while it runs. The `frames` scenario draws a frame for each line that it is sent.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use super::processes::{self, signal};
use super::ran::Ran;
use super::watchdog;

pub struct Live {
    child: Option<Child>,
    answers: BufReader<ChildStdout>,
    group: i32,
}

impl Live {
    pub fn start(mut command: Command) -> Self {
        command.stdin(Stdio::piped());
        let mut child = command.spawn().unwrap();
        Self {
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
        watchdog::wait_on(self.group, || self.answers.read_line(&mut answer).unwrap());
        assert!(answer.starts_with("done"), "{answer}{}", self.finish().stderr);
    }

    pub fn draw(&mut self, frames: usize) {
        for _ in 0..frames {
            self.send("");
            self.wait_for_frame();
        }
    }

    /// Signals the launcher and its program, as a terminal does.
    pub fn signal_all(&self, number: i32) {
        signal(-self.group, number);
    }

    /// Signals only the process that the launcher started.
    pub fn signal_program(&self, number: i32) {
        for process in processes::started_by(self.group) {
            if process.parent == self.group {
                signal(process.id, number);
            }
        }
    }

    pub fn has_exited(&mut self) -> bool {
        self.child.as_mut().unwrap().try_wait().unwrap().is_some()
    }

    /// Closes the program's input, which ends it.
    pub fn finish(&mut self) -> Ran {
        let mut ran = Ran::unchecked(self.child.take().unwrap());
        watchdog::wait_on(self.group, || self.answers.read_to_string(&mut ran.stdout).unwrap());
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
