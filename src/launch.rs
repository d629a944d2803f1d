//! Runs another program and passes on its exit status.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{env, io};

use crate::outcome::{Failure, Outcome, Status, shown};

/// The program and arguments after `--`.
#[derive(clap::Args)]
pub struct Program {
    /// The program to run, and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    pub words: Vec<OsString>,
}

impl Program {
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        command
    }
}

/// This executable, with no arguments yet.
pub fn this() -> Result<Command, Failure> {
    let found = env::current_exe().map(Command::new);
    found.map_err(|error| {
        Failure::new(Status::BAD_INPUT, format!("clastrace cannot find itself: {error}"))
    })
}

/// This executable with the same arguments, to be run in another environment.
pub fn this_again() -> Result<Command, Failure> {
    let mut command = this()?;
    command.args(env::args_os().skip(1));
    Ok(command)
}

/// A variable's list of paths with these before it.
pub fn prepended(variable: &str, mut paths: Vec<PathBuf>) -> Result<OsString, Failure> {
    let first = paths.first().cloned().unwrap_or_default();
    paths.extend(
        env::var_os(variable)
            .iter()
            .flat_map(env::split_paths)
            .filter(|path| path != Path::new("")),
    );
    env::join_paths(paths)
        .map_err(|error| Failure::of_file(&first, format!("cannot go into {variable} ({error})")))
}

/// A program that a signal ended gives 128 plus its number, as in a shell.
pub fn run(mut command: Command) -> Outcome {
    signals::prepare();
    let status = command.spawn().and_then(|mut child| {
        signals::forward_to(child.id());
        let status = child.wait();
        signals::forward_to(0);
        status
    });
    status.map(status_of).map_err(|error| {
        let advice = match error.kind() {
            io::ErrorKind::NotFound => {
                "it was not found; check the name, and write ./NAME for a program in this folder"
                    .into()
            }
            io::ErrorKind::PermissionDenied => {
                "permission was denied; check that it is an executable file".into()
            }
            _ => format!("{error}; check that it is a program for this system"),
        };
        Failure::new(
            Status::BAD_INPUT,
            format!("{} cannot be started: {advice}", shown(command.get_program().as_ref())),
        )
    })
}

pub fn status_of(status: ExitStatus) -> Status {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return Status(128 + signal.cast_unsigned());
    }
    Status(status.code().map_or(1, i32::cast_unsigned))
}

pub use signals::ignore_trigger_signal_in;

/// While a program runs, signals are for it; the launcher stays to report on the trace.
#[cfg(unix)]
mod signals {
    use std::ffi::{c_int, c_void};
    use std::os::unix::process::CommandExt;
    use std::sync::atomic::{AtomicI32, Ordering};

    static CHILD: AtomicI32 = AtomicI32::new(0);

    extern "C" fn forward(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
        // SAFETY: the kernel passes a valid struct, and these calls are safe in a handler.
        unsafe {
            match CHILD.load(Ordering::Relaxed) {
                0 if signal != libc::SIGUSR1 => libc::_exit(128 + signal),
                // A terminal sends its signals to the program as well.
                child if child != 0 && (*info).si_pid() != 0 => drop(libc::kill(child, signal)),
                _ => {}
            }
        }
    }

    pub fn prepare() {
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGUSR1] {
            // SAFETY: a zeroed struct is valid, and the handler is safe to run at any time.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                libc::sigaction(signal, std::ptr::null(), &mut action);
                // What nohup ignores has to stay ignored for the program.
                if action.sa_sigaction != libc::SIG_IGN {
                    action.sa_sigaction = forward as *const () as libc::sighandler_t;
                    action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                    libc::sigaction(signal, &action, std::ptr::null_mut());
                }
            }
        }
    }

    pub fn forward_to(child: u32) {
        CHILD.store(child as i32, Ordering::Relaxed);
    }

    /// So that a trigger which comes before the layer is loaded does not end the program.
    pub fn ignore_trigger_signal_in(command: &mut std::process::Command) {
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGUSR1, libc::SIG_IGN);
                Ok(())
            })
        };
    }
}

/// A console sends Ctrl-C to the program as well; the launcher stays to report on the trace.
#[cfg(windows)]
mod signals {
    use std::sync::Once;
    use std::sync::atomic::{AtomicBool, Ordering};

    use windows_sys::Win32::Foundation::TRUE;
    use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
    use windows_sys::core::BOOL;

    static HAS_CHILD: AtomicBool = AtomicBool::new(false);

    pub fn prepare() {
        extern "system" fn is_handled(_: u32) -> BOOL {
            HAS_CHILD.load(Ordering::Relaxed).into()
        }
        static PREPARED: Once = Once::new();
        PREPARED.call_once(|| {
            // SAFETY: the handler is safe to run at any time.
            unsafe { SetConsoleCtrlHandler(Some(is_handled), TRUE) };
        });
    }

    pub fn forward_to(child: u32) {
        HAS_CHILD.store(child != 0, Ordering::Relaxed);
    }

    /// Never reached: that trigger is refused when the arguments are read.
    pub fn ignore_trigger_signal_in(_: &mut std::process::Command) {}
}
