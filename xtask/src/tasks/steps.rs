//! Times the steps of a task.

use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::commands::execute;

#[derive(Default)]
pub struct Steps {
    finished: Vec<Step>,
}

struct Step {
    name: &'static str,
    time: Duration,
    passed: bool,
}

impl Steps {
    pub fn time(&mut self, name: &'static str, step: impl FnOnce() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        let result = step();
        self.finished.push(Step { name, time: start.elapsed(), passed: result.is_ok() });
        result
    }

    pub fn run(&mut self, name: &'static str, command: &mut Command) -> Result<()> {
        self.time(name, || execute(command))
    }

    /// A line for each step and one for the total. It is empty for a task that times nothing.
    pub fn summary(&self) -> String {
        if self.finished.is_empty() {
            return String::new();
        }
        let mut summary = String::from("\n");
        for step in &self.finished {
            summary += &line(step.time, step.name, step.passed);
        }
        let total = self.finished.iter().map(|step| step.time).sum();
        summary + &line(total, "total", true)
    }
}

fn line(time: Duration, name: &str, passed: bool) -> String {
    let seconds = time.as_secs();
    let mark = if passed { "" } else { ": FAILED" };
    format!("{:3}:{:02}  {name}{mark}\n", seconds / 60, seconds % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summary_adds_up_and_marks_the_step_that_failed() {
        let step =
            |name, seconds, passed| Step { name, time: Duration::from_secs(seconds), passed };
        let steps = Steps { finished: vec![step("build", 599, true), step("tests", 6, false)] };
        assert_eq!(steps.summary(), "\n  9:59  build\n  0:06  tests: FAILED\n 10:05  total\n");
    }
}
