//! Signals, limits and exit on Linux, where the linker keeps the library from being unloaded.

use std::cell::OnceCell;
use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64, Ordering};

use super::received::{INTERRUPTION, TRIGGERED};

type Handler = extern "C" fn(c_int, *const libc::siginfo_t, *mut c_void);

static PROCESS: AtomicI32 = AtomicI32::new(0);
static FIRST_INTERRUPTED: AtomicI64 = AtomicI64::new(0);
/// The first interruption came straight to the program, so the launcher may yet pass on its own copy.
static EXPECTS_COPY: AtomicBool = AtomicBool::new(false);

fn action_of(signal: c_int) -> libc::sigaction {
    // SAFETY: a zeroed struct is valid, and a null action only asks.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current);
        current
    }
}

fn handler_of(signal: c_int) -> libc::sighandler_t {
    action_of(signal).sa_sigaction
}

/// A signal that the program handles or ignores stays the program's.
fn catch(signal: c_int, handler: Handler) -> bool {
    // SAFETY: a zeroed struct is valid, and the handlers only use atomics and safe system calls.
    handler_of(signal) == libc::SIG_DFL
        && unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handler as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART | libc::SA_SIGINFO;
            libc::sigaction(signal, &action, std::ptr::null_mut()) == 0
        }
}

extern "C" fn interrupted(signal: c_int, info: *const libc::siginfo_t, _: *mut c_void) {
    // A child made by fork has no thread to finish anything.
    if PROCESS.load(Ordering::Relaxed) != std::process::id() as i32 {
        return die_of(signal);
    }
    // A handler that the program installed since may be calling the one that it replaced.
    let action = action_of(signal);
    if action.sa_sigaction != interrupted as Handler as libc::sighandler_t {
        return;
    }
    // A program that puts this handler back with `signal` drops the flag.
    let has_info = action.sa_flags & libc::SA_SIGINFO != 0;
    // SAFETY: with that flag the kernel passes `info`, and `getppid` is safe in a handler.
    let is_from_parent = has_info && unsafe { (*info).si_pid() == libc::getppid() };
    // SAFETY: `time` is safe in a handler.
    let now = unsafe { libc::time(std::ptr::null_mut()) };
    let earlier = INTERRUPTION.swap(signal, Ordering::Relaxed);
    if earlier == 0 {
        FIRST_INTERRUPTED.store(now, Ordering::Relaxed);
        EXPECTS_COPY.store(!is_from_parent, Ordering::Relaxed);
        return;
    }
    // On a busy machine the launcher's copy can come late.
    let is_copy =
        is_from_parent && earlier == signal && EXPECTS_COPY.swap(false, Ordering::Relaxed);
    if !is_copy && now - FIRST_INTERRUPTED.load(Ordering::Relaxed) > 1 {
        // The user insists.
        die_of(signal);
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
    extern "C" fn triggered(_: c_int, _: *const libc::siginfo_t, _: *mut c_void) {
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

/// Linux ends the threads of a process only after its last exit handler.
pub fn other_threads_have_ended() -> bool {
    false
}

pub(super) fn register_for_exit(handler: extern "C" fn()) {
    // SAFETY: the library is never unloaded.
    unsafe { libc::atexit(handler) };

    // `exit` destroys its thread's thread-local values before any handler runs. For the main thread, nothing else does.
    struct RunOnDrop(extern "C" fn());
    impl Drop for RunOnDrop {
        fn drop(&mut self) {
            (self.0)();
        }
    }
    thread_local! {
        static AT_THREAD_END: OnceCell<RunOnDrop> = const { OnceCell::new() };
    }
    // SAFETY: neither call takes a pointer.
    if unsafe { libc::syscall(libc::SYS_gettid) == libc::c_long::from(libc::getpid()) } {
        let _ = AT_THREAD_END.try_with(|cell| _ = cell.get_or_init(|| RunOnDrop(handler)));
    }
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
