//! `cargo xtask nvidia`
//!
//! Each test gets a process and the GPU to itself, so that one which faults the driver does not fail the others.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail, ensure};
use xtask::{DRIVER_VARIABLE, LEFT_OUT, System};

use super::commands::{Failed, execute, workspace_tests};

/// The test that says whether the driver has the extension at all.
const EXTENSION_TEST: &str = "devices::the_first_gpu_has_the_extension";

#[derive(Debug, PartialEq, Eq)]
enum Outcome {
    Passed,
    LeftOut(String),
    Failed,
}

/// What the output of one test says of it.
fn outcome(succeeded: bool, output: &str) -> Outcome {
    let after = |mark: &str| output.lines().find_map(|it| Some(it.split_once(mark)?.1.to_owned()));
    match (succeeded, after(" ... ignored, "), after(LEFT_OUT)) {
        (true, Some(reason), _) | (false, _, Some(reason)) => Outcome::LeftOut(reason),
        (true, ..) if output.contains(" 1 passed;") => Outcome::Passed,
        _ => Outcome::Failed,
    }
}

fn loader_tests() -> Command {
    let mut command = workspace_tests();
    command.args(["--test", "loader"]);
    command
}

fn run_one(name: &str, driver: &str) -> Result<Outcome> {
    print!("{name} ... ");
    io::stdout().flush()?;
    let ran = loader_tests().args(["--", "--exact", name]).env(DRIVER_VARIABLE, driver).output()?;
    let output = [ran.stdout, ran.stderr].concat();
    let output = String::from_utf8_lossy(&output);
    let outcome = outcome(ran.status.success(), &output);
    match &outcome {
        Outcome::Passed => println!("ok"),
        Outcome::LeftOut(reason) => println!("LEFT OUT: {reason}"),
        Outcome::Failed => println!("FAILED\n{output}"),
    }
    Ok(outcome)
}

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    let (driver, filters) = match arguments {
        [first, rest @ ..] if first == "--stand-in" => ("stand-in", rest),
        _ => ("own", arguments),
    };
    System::new(target)?.tools_for_own_driver()?;
    execute(loader_tests().arg("--no-run"))?;
    let list = loader_tests().args(["--", "--list"]).args(filters).output()?;
    let list = String::from_utf8_lossy(&list.stdout);
    let names: Vec<_> = list.lines().filter_map(|line| line.strip_suffix(": test")).collect();
    ensure!(!names.is_empty(), "no test matches {filters:?}");
    ensure!(
        run_one(EXTENSION_TEST, driver)? == Outcome::Passed,
        "this needs a driver with the extension"
    );

    let mut outcomes = vec![(EXTENSION_TEST, Outcome::Passed)];
    for name in names.into_iter().filter(|&name| name != EXTENSION_TEST) {
        outcomes.push((name, run_one(name, driver)?));
    }
    let failed: Vec<_> =
        outcomes.iter().filter(|it| it.1 == Outcome::Failed).map(|it| it.0).collect();
    let passed = outcomes.iter().filter(|it| it.1 == Outcome::Passed).count();
    let left_out = outcomes.len() - passed - failed.len();
    println!("\n{passed} passed, {left_out} left out, {} failed", failed.len());
    if !failed.is_empty() {
        println!("  {}", failed.join("\n  "));
        bail!(Failed(1));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_test_that_ran_and_passed_counts_as_passed() {
        assert_eq!(
            outcome(true, "test a ... ok\ntest result: ok. 1 passed; 0 failed"),
            Outcome::Passed
        );
        assert_eq!(outcome(true, "test result: ok. 0 passed; 0 failed"), Outcome::Failed);
        assert_eq!(outcome(false, "test a ... FAILED\nassertion failed"), Outcome::Failed);
        let left_out = Outcome::LeftOut("it hangs".into());
        assert_eq!(outcome(true, "test a ... ignored, it hangs\n"), left_out);
        assert_eq!(outcome(false, &format!("test a ... FAILED\n{LEFT_OUT}it hangs\n")), left_out);
    }
}
