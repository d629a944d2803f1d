//! Signals, limits and exit on Linux, where the linker keeps the library from being unloaded.

use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, AtomicI64, Ordering};

use super::{INTERRUPTION, TRIGGERED};

static PROCESS: AtomicI32 = AtomicI32::new(0);
static FIRST_INTERRUPTED: AtomicI64 = AtomicI64::new(0);

fn handler_of(signal: c_int) -> libc::sighandler_t {
    // SAFETY: a zeroed struct is valid, and a null action only asks.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current);
        current.sa_sigaction
    }
}

/// A signal that the program handles or ignores stays the program's.
fn catch(signal: c_int, handler: extern "C" fn(c_int)) -> bool {
    // SAFETY: a zeroed struct is valid, and the handlers only use atomics and safe system calls.
    handler_of(signal) == libc::SIG_DFL
        && unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) =
                (handler as libc::sighandler_t, libc::SA_RESTART);
            libc::sigaction(signal, &action, std::ptr::null_mut()) == 0
        }
}

extern "C" fn interrupted(signal: c_int) {
    // A child made by fork has no thread to finish anything.
    if PROCESS.load(Ordering::Relaxed) != std::process::id() as i32 {
        return die_of(signal);
    }
    // A handler that the program installed since may be calling the one that it replaced.
    if handler_of(signal) == interrupted as extern "C" fn(c_int) as libc::sighandler_t {
        // SAFETY: `time` is safe in a handler.
        let now = unsafe { libc::time(std::ptr::null_mut()) };
        if INTERRUPTION.swap(signal, Ordering::Relaxed) == 0 {
            FIRST_INTERRUPTED.store(now, Ordering::Relaxed);
        } else if now - FIRST_INTERRUPTED.load(Ordering::Relaxed) > 1 {
            // The user insists. One that comes at once is only the launcher passing the first on.
            die_of(signal);
        }
    }
}

/// Holds back Ctrl-C and its like until the trace is finished.
pub fn catch_interruptions() {
    PROCESS.store(std::process::id() as i32, Ordering::Relaxed);
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        catch(signal, interrupted);
    }
}

/// Whether SIGUSR1 could be taken as a trigger.
pub fn catch_trigger() -> bool {
    extern "C" fn triggered(_: c_int) {
        TRIGGERED.store(true, Ordering::Relaxed);
    }
    // The launcher has the signal ignored, so that one which comes early does not end the program.
    if handler_of(libc::SIGUSR1) == libc::SIG_IGN {
        // SAFETY: the user gave this signal to the layer.
        unsafe { libc::signal(libc::SIGUSR1, libc::SIG_DFL) };
    }
    catch(libc::SIGUSR1, triggered)
}

/// Writing past this would raise SIGXFSZ, which ends the program.
pub fn file_size_limit() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the struct is ours to fill.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur
}

pub(super) fn register_for_exit(handler: extern "C" fn()) {
    // SAFETY: the library is never unloaded.
    unsafe { libc::atexit(handler) };
}

/// Ends the process from any thread. Exit handlers would tear down what other threads are using.
pub fn quit() -> ! {
    // SAFETY: it only ends the process.
    unsafe { libc::_exit(0) }
}

/// Does what the signal would have done without this layer.
pub fn die_of(signal: c_int) {
    // SAFETY: these calls are safe in any thread and in a signal handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::kill(libc::getpid(), signal);
    }
}
