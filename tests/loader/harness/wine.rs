//! Runs the Windows build under wine, with Khronos' Windows loader over wine's own.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::{env, fs};

use xtask::System;

use super::case::{Case, prepend};
use super::display::Display;
use super::ran::Ran;
use super::set_up::{scenario_sources, set_up};

/// The programs and the prefix, which the tests take turns with.
struct Shared {
    tools: xtask::Wine,
    programs: PathBuf,
    prefix: PathBuf,
}

static SHARED: LazyLock<Mutex<Shared>> = LazyLock::new(|| {
    let temporary = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let set_up = set_up();
    let mut system = System::new(temporary.parent().unwrap()).unwrap();
    let tools = system.wine().unwrap();
    let programs = temporary.join("Wïndows programs");
    fs::create_dir_all(&programs).unwrap();
    let built = env::var_os("CLASTRACE_TEST_WINDOWS").expect("run `cargo xtask windows`");
    let dlls = fs::read_dir(&tools.dlls).unwrap().map(|entry| entry.unwrap().path());
    for file in dlls.chain([built.into()]) {
        fs::copy(&file, programs.join(file.file_name().unwrap())).unwrap();
    }
    let mingw = system.mingw().unwrap();
    let mut compiler = Command::new(mingw.programs.join("x86_64-w64-mingw32-gcc"));
    compiler.env("LD_LIBRARY_PATH", mingw.libraries);
    let scenario = programs.join("scenario.exe");
    set_up.compile_with(compiler, &scenario_sources(), &scenario, &["-static", "-pthread"]);
    Mutex::new(Shared { tools, programs, prefix: temporary.join("wine prefix") })
});

pub struct Wine {
    /// Runs the Linux build in the same folder.
    pub case: Case,
    pub display: Display,
    shared: MutexGuard<'static, Shared>,
}

impl Wine {
    pub fn start(case: Case) -> Self {
        let shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        let display = Display::start(&case);
        fs::create_dir_all(&shared.prefix).unwrap();
        let wine = Self { case, display, shared };
        wine.tell_server("--persistent");
        // The services that this starts would hold a test's pipes open.
        let mut boot = wine.program("wineboot");
        Ran::of(boot.stdout(Stdio::null()).stderr(Stdio::null())).exits(0);
        wine
    }

    /// Each prefix has a server of its own.
    fn tell_server(&self, flag: &str) {
        let Shared { tools, prefix, .. } = &*self.shared;
        let mut server = Command::new(&tools.server);
        server.arg(flag).env("WINEPREFIX", prefix).env("LD_LIBRARY_PATH", &tools.libraries);
        server.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap();
    }

    pub fn program(&self, name: impl AsRef<OsStr>) -> Command {
        let Shared { tools, programs, prefix } = &*self.shared;
        let mut command = self.case.program(&tools.program);
        prepend(&mut command, "LD_LIBRARY_PATH", tools.libraries.as_ref());
        command.env("WINEPREFIX", prefix);
        command.env("WINEPATH", windows_path(programs)).env("WINEDEBUG", "-all");
        command.env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=;vulkan-1=n");
        command.env("DISPLAY", &self.display.name).env("LANG", "C.UTF-8").env("USER", "Zoë Ω");
        command.arg(name);
        command
    }

    /// A program and its arguments, which are split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = self.program(words.next().unwrap());
        command.args(words);
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    /// Where the user's `%LOCALAPPDATA%` is on Linux.
    pub fn local_data(&self) -> PathBuf {
        self.shared.prefix.join("drive_c/users/Zoë Ω/AppData/Local")
    }
}

fn windows_path(path: &Path) -> String {
    format!("Z:{}", path.display()).replace('/', "\\")
}

impl Drop for Wine {
    fn drop(&mut self) {
        self.tell_server("--kill");
        self.tell_server("--wait");
    }
}
