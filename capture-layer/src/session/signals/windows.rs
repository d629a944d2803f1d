//! Console events and exit on Windows.

use std::ffi::{CStr, c_int};
use std::sync::atomic::Ordering;
use std::sync::{Once, OnceLock};
use std::time::Duration;
use std::{mem, ptr, thread};

use windows_sys::Win32::Foundation::{FALSE, FARPROC, TRUE};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleHandleA,
    GetModuleHandleExW, GetProcAddress,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};
use windows_sys::core::BOOL;

use super::received::{INTERRUPTION, interruption};

/// The C runtimes that a program may have, each with its own list of exit handlers.
const RUNTIMES: [(&CStr, &CStr); 2] =
    [(c"ucrtbase.dll", c"_crt_atexit"), (c"msvcrt.dll", c"_onexit")];

/// A function of a library that is loaded already.
fn exported(library: &CStr, name: &CStr) -> FARPROC {
    // SAFETY: both names are terminated, and the module is checked.
    unsafe {
        let module = GetModuleHandleA(library.as_ptr().cast());
        if module.is_null() { None } else { GetProcAddress(module, name.as_ptr().cast()) }
    }
}

/// Whether Windows has already ended the other threads, whatever locks they held.
pub fn other_threads_have_ended() -> bool {
    type Ask = unsafe extern "system" fn() -> u8;
    static ASK: OnceLock<FARPROC> = OnceLock::new();
    // SAFETY: this is the function's documented signature.
    ASK.get_or_init(|| exported(c"ntdll.dll", c"RtlDllShutdownInProgress")).is_some_and(
        |ask| unsafe { mem::transmute::<unsafe extern "system" fn() -> isize, Ask>(ask)() } != 0,
    )
}

/// A DLL's own `atexit` list runs too late, after the threads are gone, so the program's is used.
pub(super) fn register_for_exit(handler: extern "C" fn()) {
    static HANDLER: OnceLock<extern "C" fn()> = OnceLock::new();
    extern "C" fn run() {
        if let Some(handler) = HANDLER.get()
            && !other_threads_have_ended()
        {
            handler();
        }
    }
    HANDLER.get_or_init(|| handler);

    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    // SAFETY: the address is in this library, which the call keeps from being unloaded.
    unsafe { GetModuleHandleExW(flags, ptr::from_ref(&HANDLER).cast(), &mut ptr::null_mut()) };
    for register in RUNTIMES.into_iter().filter_map(|(library, name)| exported(library, name)) {
        type Register = unsafe extern "C" fn(extern "C" fn());
        // SAFETY: both functions take a handler without arguments, and ignore what it returns.
        unsafe { mem::transmute::<unsafe extern "system" fn() -> isize, Register>(register)(run) };
    }
}

/// Ends the process from any thread. Exit handlers would tear down what other threads are using.
pub fn quit() -> ! {
    loop {
        // SAFETY: it only ends the process.
        unsafe { TerminateProcess(GetCurrentProcess(), 0) };
    }
}

/// Holds back Ctrl-C, Ctrl-Break and the closing of the console until the trace is finished.
pub fn catch_interruptions() {
    /// Windows gives each event a thread, so a second one passes while the first still waits.
    extern "system" fn interrupted(_: u32) -> BOOL {
        if INTERRUPTION.swap(1, Ordering::Relaxed) == 0 {
            while interruption().is_some() {
                thread::sleep(Duration::from_millis(5));
            }
        }
        FALSE
    }
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        // SAFETY: the library is never unloaded.
        unsafe { SetConsoleCtrlHandler(Some(interrupted), TRUE) };
    });
}

/// Lets the event go on to the program's handlers, or to the one that ends the process.
pub fn die_of(_: c_int) {
    INTERRUPTION.store(0, Ordering::Relaxed);
}

/// Windows has no signal to trigger with.
pub fn catch_trigger() -> bool {
    false
}

/// Windows sets a process no limit.
pub fn file_size_limit() -> u64 {
    u64::MAX
}
