//! The writer process on Linux. The dynamic loader runs this library as a program: the build script makes
//! [`clastrace_writer_entry`] its entry point.

use std::ffi::{CStr, OsStr, c_int, c_void};
use std::os::fd::{FromRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io, thread};

use crate::protocol::{Endpoint, WriterConfig};
use crate::test_panic::panic_if_asked;
use crate::writer::server::serve;

fn endpoint(socket: UnixStream) -> io::Result<Endpoint> {
    Ok(Endpoint { input: Box::new(socket.try_clone()?), output: Box::new(socket) })
}

/// Sockets, since writing to a pipe whose reader has gone would end the program with SIGPIPE.
pub(super) fn connected_endpoints() -> io::Result<[Endpoint; 2]> {
    let (first, second) = UnixStream::pair()?;
    Ok([endpoint(first)?, endpoint(second)?])
}

/// The path and the base address of the loaded file that this address is in.
fn file_around(address: *const c_void) -> io::Result<(PathBuf, *mut c_void)> {
    // SAFETY: a zeroed struct is valid, and a name that `dladdr` gives is terminated.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address, &mut info) == 0 || info.dli_fname.is_null() {
            return Err(io::Error::other("the program has no dynamic loader"));
        }
        Ok((OsStr::from_bytes(CStr::from_ptr(info.dli_fname).to_bytes()).into(), info.dli_fbase))
    }
}

pub fn start_process() -> io::Result<Endpoint> {
    // SAFETY: the call takes no pointer.
    let file_of = |kind| file_around(unsafe { libc::getauxval(kind) } as *const c_void);
    let (library, library_base) = file_around(run_writer as *const c_void)?;
    if file_of(libc::AT_PHDR)?.1 == library_base {
        return Err(io::Error::other("the layer is linked into the program"));
    }
    // A program that was itself started through the loader has it as its executable.
    let loader = file_of(libc::AT_BASE).map_or(PathBuf::from("/proc/self/exe"), |(path, _)| path);

    let (ours, theirs) = UnixStream::pair()?;
    let mut first_child = Command::new(loader)
        .arg0("clastrace-writer")
        .arg(library)
        .env_remove("LD_PRELOAD")
        .stdin(OwnedFd::from(theirs))
        .spawn()?;
    // It ends at once. A program that reaps all its children may get there first.
    let _ = first_child.wait();
    endpoint(ours)
}

/// A process starts with its stack aligned as before a call, not as after one.
#[cfg(target_arch = "x86_64")]
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn clastrace_writer_entry() -> ! {
    std::arch::naked_asm!("xor ebp, ebp", "and rsp, -16", "call {}", sym run_writer)
}

#[cfg(not(target_arch = "x86_64"))]
#[unsafe(no_mangle)]
extern "C" fn clastrace_writer_entry() -> ! {
    run_writer()
}

extern "C" fn run_writer() -> ! {
    leave_the_programs_processes();
    traces::keep_freed_memory();
    // SAFETY: the layer gave its socket as standard input, and nothing else here uses that.
    let socket = unsafe { UnixStream::from_raw_fd(libc::STDIN_FILENO) };
    let prepare = |config: &WriterConfig| {
        panic_if_asked("starting");
        close_inherited_files(Path::new(&config.output));
        watch_program(config.program_id);
    };
    let served = std::panic::catch_unwind(|| endpoint(socket).map(|it| serve(it, prepare)));
    // SAFETY: it only ends the process.
    unsafe { libc::_exit(c_int::from(!matches!(served, Ok(Ok(()))))) }
}

/// Afterwards the program cannot wait for this process, and no signal to its group or terminal comes here.
fn leave_the_programs_processes() {
    // SAFETY: there is one thread, and the name is terminated.
    unsafe {
        if libc::fork() > 0 {
            libc::_exit(0);
        }
        libc::setsid();
        libc::prctl(libc::PR_SET_NAME, c"clastrace-write".as_ptr());
        // It ends with the program. Signals that go to every clastrace by name are meant for the launcher.
        let meant_for_others = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGUSR1];
        for signal in meant_for_others.into_iter().chain([libc::SIGPIPE, libc::SIGXFSZ]) {
            libc::signal(signal, libc::SIG_IGN);
        }
    }
}

/// The program's pipes, sockets and locks must end when it closes them. Only the output may be one.
fn close_inherited_files(output: &Path) {
    let number = |path: &Path| path.file_name()?.to_str()?.parse::<RawFd>().ok();
    let entries = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let open: Vec<_> = entries.filter_map(|entry| number(&entry.path())).collect();
    for descriptor in open {
        // SAFETY: what this process has opened itself is closed on exec, and is left alone.
        unsafe {
            let is_inherited = libc::fcntl(descriptor, libc::F_GETFD) == 0;
            if is_inherited
                && descriptor > libc::STDERR_FILENO
                && Some(descriptor) != number(output)
            {
                libc::close(descriptor);
            }
        }
    }
}

/// A child that the program has forked keeps the socket open, so the program's end has to close it too.
fn watch_program(program_id: u32) {
    // SAFETY: the call takes no pointer.
    let program = unsafe { libc::syscall(libc::SYS_pidfd_open, program_id, 0) } as c_int;
    if program < 0 {
        return;
    }
    let _ = thread::Builder::new().name("clastrace-watch".to_owned()).spawn(move || {
        let mut ended = libc::pollfd { fd: program, events: libc::POLLIN, revents: 0 };
        // SAFETY: the struct is ours. What the program has sent can still be read after the shutdown.
        unsafe {
            while libc::poll(&mut ended, 1, -1) < 1 {}
            libc::shutdown(libc::STDIN_FILENO, libc::SHUT_RDWR);
        }
    });
}
