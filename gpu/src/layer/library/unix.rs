//! Loaded libraries on Linux.

use std::ffi::{CStr, c_int, c_void};

fn file_at(code: *const c_void) -> Option<libc::Dl_info> {
    // SAFETY: a zeroed struct is valid, and the address is only looked up.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        (libc::dladdr(code, &mut info) != 0 && !info.dli_fname.is_null()).then_some(info)
    }
}

fn open_again(file: &libc::Dl_info, flags: c_int) -> Option<*mut c_void> {
    // SAFETY: the name is terminated, and nothing new is loaded.
    let library =
        unsafe { libc::dlopen(file.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD | flags) };
    (!library.is_null()).then_some(library)
}

pub fn export_of_library_at(code: *const c_void, name: &CStr) -> Option<*const c_void> {
    let file = file_at(code)?;
    let library = open_again(&file, 0)?;
    // SAFETY: the handle is open, and the library stays loaded for whoever opened it first.
    let export = unsafe {
        let export = libc::dlsym(library, name.as_ptr());
        libc::dlclose(library);
        export.cast_const()
    };
    // `dlsym` also looks in the libraries that this one depends on.
    (file_at(export)?.dli_fbase == file.dli_fbase).then_some(export)
}

pub fn keep_library_at(code: *const c_void) {
    if let Some(file) = file_at(code) {
        open_again(&file, libc::RTLD_NODELETE);
    }
}

/// An address in each loaded library.
fn loaded_libraries() -> Vec<*const c_void> {
    unsafe extern "C" fn note(file: *mut libc::dl_phdr_info, _: usize, all: *mut c_void) -> c_int {
        // SAFETY: the system passes a valid struct, and the list from below.
        unsafe { (*all.cast::<Vec<*const c_void>>()).push((*file).dlpi_phdr.cast()) };
        0
    }
    let mut all = Vec::new();
    // SAFETY: the list outlives the call.
    unsafe { libc::dl_iterate_phdr(Some(note), std::ptr::from_mut(&mut all).cast()) };
    all
}

/// Whether this thread's stack has a call from a library that `is_wanted` knows by any address in it.
pub fn is_called_from(is_wanted: impl Fn(*const c_void) -> bool) -> bool {
    // Unwinding trusts every frame's tables, so a program's stack is left alone unless there is cause.
    if !loaded_libraries().into_iter().any(&is_wanted) {
        return false;
    }
    let mut callers = [std::ptr::null_mut(); 64];
    // SAFETY: there is room for that many.
    let count = unsafe { libc::backtrace(callers.as_mut_ptr(), callers.len() as c_int) };
    callers[..count as usize].iter().any(|&code| is_wanted(code))
}
