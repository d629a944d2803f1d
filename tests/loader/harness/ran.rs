//! A program that has ended, and checks of what it printed.

use std::process::{Child, Command};

use serde_json::Value;

use super::set_up::set_up;
use super::{driver, watchdog};

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    /// Takes a program's output, whatever the validation layer said.
    pub fn unchecked(child: Child) -> Self {
        let group = child.id().cast_signed();
        let output = watchdog::wait_on(group, || child.wait_with_output().unwrap());
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }

    /// Fails the test on any validation message.
    pub fn checked(self) -> Self {
        let all = format!("{}{}", self.stderr, self.stdout);
        // `check` names rules too, and never in this way.
        if let Some(start) = all.find("Validation ").or(all.find("[ VUID-")) {
            let message: String = all[start..].chars().take(3000).collect();
            let caveat = set_up().tools.validation_caveat().unwrap_or_default();
            panic!("{message}\n\n{caveat}");
        }
        self
    }

    /// Runs a command to its end, and fails the test on any validation message.
    pub fn of(command: &mut Command) -> Self {
        driver::check_environment(command);
        Self::unchecked(command.spawn().unwrap()).checked()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self
    }

    /// Exit status 0, and no warning.
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert!(!self.stderr.contains("warning"), "{}", self.stderr);
        self.exits(0)
    }

    #[track_caller]
    pub fn says(self, message: &str) -> Self {
        assert_eq!(
            self.stderr.matches(message).count(),
            1,
            "{message:?} once in:\n{}",
            self.stderr
        );
        self
    }

    /// What the emulation says of a loss, without its addresses, and without the name and size of a buffer,
    /// which in a replay are the replayer's.
    pub fn cause_of_loss(&self) -> String {
        let line = self.stderr.lines().find(|it| it.contains("the emulated GPU is lost"));
        let mut line = line.expect(&self.stderr).to_owned();
        if let (Some(start), Some(end)) = (line.find(" overruns "), line.rfind(" by ")) {
            line.replace_range(start..end, " overruns");
        }
        line.split(' ').filter(|word| !word.starts_with("0x")).collect::<Vec<_>>().join(" ")
    }

    pub fn lines(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect(&self.stderr)
    }
}
