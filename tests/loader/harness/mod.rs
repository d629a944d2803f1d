//! Runs `clastrace` and the C scenarios in a folder of their own, under validation.

mod display;
mod driver;
mod live;
mod records;
mod set_up;
mod wine;

use std::ffi::OsString;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

pub use display::Display;
pub use driver::{is_emulated, only_emulated};
pub use live::{Live, eventually};
pub use records::{assert_as_meant, frames_of, geometry};
use serde_json::Value;
pub use set_up::{library_of, set_up};
use tempfile::TempDir;
pub use wine::Wine;

pub const VALIDATION: &str = "VK_LAYER_KHRONOS_validation";
pub const CAPTURE: &str = "VK_LAYER_CLASTRACE_capture";
pub const EMULATION: &str = "VK_LAYER_CLASTRACE_emulation";
const DISCRETE: &str = "VK_LAYER_TEST_discrete";

/// What a scenario exits with when its device is lost.
pub const LOST: i32 = 44;

/// No test measures time; this only keeps a failure from hanging the rest.
const PATIENCE: Duration = Duration::from_secs(120);

/// Signals a process that a test started, or with a negative number its whole group.
fn signal(process: i32, signal: i32) {
    // SAFETY: it only sends a signal.
    unsafe { libc::kill(process, signal) };
}

/// Kills a program, which has a process group of its own, unless the result is dropped in time.
fn watchdog(child: &Child) -> mpsc::Sender<()> {
    let (group, (finished, watch)) = (child.id() as i32, mpsc::channel());
    std::thread::spawn(move || {
        if watch.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
            signal(-group, libc::SIGKILL);
        }
    });
    finished
}

/// Where the validation layer goes.
#[derive(Clone, Copy, Debug)]
pub enum Validation {
    /// Under both our layers, with Debian's loader: it checks what they inject.
    Below,
    /// Over them, with a current loader: it checks the program's use of the extension.
    Above,
    /// For structs that it does not know, and would report.
    Off,
}

pub struct Case {
    folder: TempDir,
    /// Layers are unpacked here, so it is not under a checkout that others may write to.
    pub home: TempDir,
    pub executable: PathBuf,
    pub validation: Validation,
    pub environment: Vec<(&'static str, OsString)>,
}

pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    /// Takes a program's output, whatever the validation layer said.
    pub fn unchecked(child: Child) -> Self {
        let _watchdog = watchdog(&child);
        let output = child.wait_with_output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }

    pub fn checked(self) -> Self {
        let all = format!("{}{}", self.stderr, self.stdout);
        // `check` names rules too, and never in this way.
        let message = all.find("Validation ").or(all.find("[ VUID-"));
        assert!(
            message.is_none(),
            "{}",
            all[message.unwrap()..].chars().take(3000).collect::<String>()
        );
        self
    }

    /// Fails the test on any validation message.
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

    pub fn lines(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).expect(&self.stderr)
    }
}

fn joined<T: AsRef<std::ffi::OsStr>>(parts: impl IntoIterator<Item = T>) -> OsString {
    std::env::join_paths(parts).unwrap()
}

/// Puts something first in a list that the command's environment already has.
pub fn prepend(command: &mut Command, variable: &str, first: &std::ffi::OsStr) {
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
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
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
        driver::select(&mut command, self.validation);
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
