//! Runs programs on lavapipe, and says what they used.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;
use xtask::{System, TestTools};

pub struct Machine {
    folder: TempDir,
    tools: TestTools,
    /// Has GFXReconstruct's layer and manifest.
    pub gfxreconstruct: PathBuf,
}

pub struct Usage {
    /// Of all its threads and children, in the program and in the kernel.
    pub seconds: f64,
    /// By the clock, until the program itself had ended.
    pub elapsed_seconds: f64,
    /// Of the largest of its processes, plus that of the writer process.
    pub peak_bytes: f64,
    /// Its last line of output, if that was kept.
    pub printed: Value,
    pub messages: String,
}

impl Usage {
    pub fn get(&self, key: &str) -> f64 {
        self.printed[key].as_f64().unwrap()
    }
}

impl Machine {
    pub fn set_up() -> Self {
        let temporary = Path::new(env!("CARGO_TARGET_TMPDIR"));
        let mut system = System::new(temporary.parent().unwrap()).unwrap();
        let tools = system.test_tools().unwrap();
        let gfxreconstruct = system.gfxreconstruct().unwrap();
        let machine =
            Self { folder: tempfile::tempdir_in(temporary).unwrap(), tools, gfxreconstruct };
        for (name, patch) in [("workload", "ACROSS=6,DOWN=5"), ("workload49", "ACROSS=7,DOWN=7")] {
            let mut cc = machine.program("cc");
            cc.args(test_programs::C_FLAGS).arg(format!("-DPATCH_SIZE={patch}"));
            cc.args(["-O2", "-o", name, "-I"]).arg(&machine.tools.headers);
            machine.run(cc.args(test_programs::workload_sources()).args(["-lm", "-ldl"]));
        }
        // The writer process leaves its parent. This makes it ours to wait for, so that it is counted.
        // SAFETY: the call takes no pointer.
        unsafe { libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1) };
        machine
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The folder of Khronos' headers.
    pub fn headers(&self) -> &Path {
        &self.tools.headers
    }

    pub fn size_of(&self, name: &str) -> f64 {
        self.path(name).metadata().unwrap().len() as f64
    }

    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).env("TEST_SHADERS", test_programs::SHADERS);
        command
            .env("VK_DRIVER_FILES", &self.tools.driver_manifest)
            .env("MESA_SHADER_CACHE_DISABLE", "true");
        command.env("LD_LIBRARY_PATH", std::env::join_paths(&self.tools.libraries).unwrap());
        command.stdout(File::create(self.path("stdout")).unwrap());
        command
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_clastrace"));
        command.args(arguments.split(' '));
        command
    }

    pub fn clastrace(&self, arguments: &str) -> Usage {
        self.run(&mut self.command(arguments))
    }

    /// For a verb that prints more than is worth keeping.
    pub fn quietly(&self, arguments: &str) -> Usage {
        self.run(self.command(arguments).stdout(Stdio::null()))
    }

    #[expect(clippy::zombie_processes, reason = "wait4 waits for it")]
    pub fn run(&self, command: &mut Command) -> Usage {
        let start = Instant::now();
        let child = command.stderr(File::create(self.path("stderr")).unwrap()).spawn().unwrap();
        let (status, usage) = wait_for(child.id().cast_signed()).unwrap();
        let elapsed_seconds = start.elapsed().as_secs_f64();
        let writers = std::iter::from_fn(|| wait_for(-1)).map(|(_, usage)| usage);
        let usages: Vec<_> = writers.chain([usage]).collect();
        let [printed, messages] =
            ["stdout", "stderr"].map(|it| fs::read_to_string(self.path(it)).unwrap());
        assert_eq!(status, 0, "{command:?} failed:\n{printed}{messages}");
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        Usage {
            seconds: usages.iter().map(|it| seconds(it.ru_utime) + seconds(it.ru_stime)).sum(),
            elapsed_seconds,
            peak_bytes: usages.iter().map(|it| it.ru_maxrss as f64 * 1024.0).sum(),
            printed: printed
                .lines()
                .rev()
                .find_map(|it| serde_json::from_str(it).ok())
                .unwrap_or_default(),
            messages,
        }
    }
}

/// Waits for a child, or with -1 for any. `None` if there is none.
fn wait_for(child: i32) -> Option<(i32, libc::rusage)> {
    let mut status = 0;
    // SAFETY: zeros are a valid `rusage`, and both are ours to fill.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(child, &mut status, 0, &mut usage) > 0).then_some((status, usage))
    }
}

/// Runs each in turn, several times over, and keeps the run of each that is lowest by a measure. Whatever
/// else the machine does can only add.
pub fn best<const N: usize>(
    rounds: usize,
    measure: impl Fn(&Usage) -> f64,
    runs: [&dyn Fn() -> Usage; N],
) -> [Usage; N] {
    let mut best = runs.map(|run| run());
    for _ in 1..rounds {
        for (best, run) in best.iter_mut().zip(runs) {
            let usage = run();
            if measure(&usage) < measure(best) {
                *best = usage;
            }
        }
    }
    best
}
