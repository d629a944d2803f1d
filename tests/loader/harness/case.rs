//! One test's folder and environment, and the commands that run in them.

use std::ffi::{OsStr, OsString};
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

use super::driver::{self, is_emulated};
use super::layers::{self, Validation, joined};
use super::ran::Ran;
use super::records::assert_as_meant;
use super::set_up::set_up;

/// What a scenario exits with when its device is lost.
pub const LOST: i32 = 44;

pub struct Case {
    folder: TempDir,
    /// Layers are unpacked here, so it is not under a checkout that others may write to.
    pub home: TempDir,
    pub executable: PathBuf,
    pub validation: Validation,
    pub environment: Vec<(&'static str, OsString)>,
}

/// Puts something first in a list that the command's environment already has.
pub fn prepend(command: &mut Command, variable: &str, first: &OsStr) {
    let rest = command.get_envs().find(|it| it.0 == variable).and_then(|it| it.1).unwrap();
    let list = [first, rest].join(":".as_ref());
    command.env(variable, list);
}

/// Outside the checkout, with a space and an accent in its name.
pub fn private_folder() -> TempDir {
    let mut builder = tempfile::Builder::new();
    builder.prefix("Zoë Ω ").permissions(Permissions::from_mode(0o700)).tempdir().unwrap()
}

impl Case {
    pub fn new() -> Self {
        Self::with(Validation::Below)
    }

    pub fn with(validation: Validation) -> Self {
        // Spaces and accents, as users' folders have.
        let folder = tempfile::Builder::new()
            .prefix("cläs trace")
            .tempdir_in(env!("CARGO_TARGET_TMPDIR"))
            .unwrap();
        let executable = env!("CARGO_BIN_EXE_clastrace").into();
        Self { folder, home: private_folder(), executable, validation, environment: Vec::new() }
    }

    pub fn set(mut self, variable: &'static str, value: impl Into<OsString>) -> Self {
        self.environment.push((variable, value.into()));
        self
    }

    /// The X server needs the OpenGL driver too.
    pub fn with_opengl(self) -> Self {
        let variables = set_up().tools.opengl_environment().into_iter();
        variables.fold(self, |case, (name, folder)| case.set(name, folder))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A program with nothing of this machine's environment but the tools.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let tools = &set_up().tools;
        let mut command = Command::new(program);
        command.current_dir(&self.folder).process_group(0).env_clear();
        // A shell starts background jobs with SIGINT ignored, and the programs would inherit that.
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            })
        };
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command.env("PATH", joined([tools.programs.clone(), "/usr/bin".into(), "/bin".into()]));
        layers::select(&mut command, self.validation);
        command.env("VK_KHRONOS_VALIDATION_REPORT_FLAGS", "error,warn,perf");
        command.env("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true");
        command.env("TEST_SHADERS", test_programs::SHADERS).env("RUST_BACKTRACE", "1");
        command.env("HOME", self.home.path());
        // The capture layer's shaders hold addresses, so they are new to a cache on every run.
        command.env("MESA_SHADER_CACHE_DISABLE", "true").env("GALLIVM_PERF", "nopt");
        command.envs(self.environment.iter().cloned());
        driver::check_environment(&command);
        command
    }

    /// `clastrace` with these arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(&self.executable);
        command.args(arguments.split_whitespace().filter(|&it| is_emulated() || it != "--emulate"));
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    /// `clastrace` with these arguments around a C scenario.
    pub fn around(&self, arguments: &str, scenario: &str) -> Command {
        driver::check_scenario(scenario);
        let mut command = self.program(&set_up().scenario);
        if is_emulated() || arguments != "emulate" {
            command = self.command(arguments);
            command.arg("--").arg(&set_up().scenario);
        }
        command.args(scenario.split_whitespace());
        command
    }

    /// Captures a scenario to `t.clas`.
    pub fn capture(&self, flags: &str, scenario: &str) -> Ran {
        Ran::of(&mut self.around(&format!("capture --emulate -o t.clas {flags}"), scenario))
    }

    pub fn dump(&self, arguments: &str) -> Vec<Value> {
        self.run(&format!("dump --json {arguments}")).exits(0).lines()
    }

    pub fn info(&self, trace: &str) -> Value {
        self.run(&format!("info --json {trace}")).exits(0).json()
    }

    /// Captures a scenario, and checks that the trace is complete and holds what it meant to build.
    #[track_caller]
    pub fn capture_as_meant(&self, scenario: &str) -> Vec<Value> {
        let meant = self.capture("", scenario).succeeds().lines();
        let records = self.run("dump --json t.clas").succeeds().lines();
        assert_as_meant(&records, &meant);
        records
    }

    /// Replays a trace natively under capture, and gives the records that reached the driver.
    pub fn replayed_records(&self, trace: &str) -> Vec<Value> {
        let mut capture = self.command("capture --emulate -o replayed.clas --");
        capture.arg(&self.executable).args(["replay", "--backend", "native", trace]);
        Ran::of(&mut capture).succeeds();
        self.dump("replayed.clas")
    }
}
