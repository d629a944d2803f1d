//! Loaded libraries on Windows.

use std::ffi::{CStr, c_void};
use std::ptr;

use windows_sys::Win32::Foundation::HMODULE;
use windows_sys::Win32::System::Diagnostics::Debug::RtlCaptureStackBackTrace;
use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN,
    GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT, GetModuleHandleExW, GetModuleHandleW,
    GetProcAddress,
};

fn module_at(code: *const c_void, flags: u32) -> Option<HMODULE> {
    let flags = flags | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS;
    let mut module = ptr::null_mut();
    // SAFETY: the address is only looked up.
    let found = unsafe { GetModuleHandleExW(flags, code.cast(), &mut module) };
    (found != 0).then_some(module)
}

pub fn export_of_library_at(code: *const c_void, name: &CStr) -> Option<*const c_void> {
    let module = module_at(code, GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT)?;
    // SAFETY: the module is loaded, and the name is terminated.
    unsafe {
        // The clastrace command has both layers' code, but is no layer.
        if module == GetModuleHandleW(ptr::null()) {
            return None;
        }
        GetProcAddress(module, name.as_ptr().cast()).map(|export| export as *const c_void)
    }
}

pub fn keep_library_at(code: *const c_void) {
    module_at(code, GET_MODULE_HANDLE_EX_FLAG_PIN);
}

/// Whether this thread's stack has a call from a library that `is_wanted` knows by any address in it.
pub fn is_called_from(is_wanted: impl Fn(*const c_void) -> bool) -> bool {
    let mut callers = [ptr::null_mut::<c_void>(); 62];
    let room = callers.len() as u32;
    // SAFETY: there is room for that many.
    let count = unsafe { RtlCaptureStackBackTrace(0, room, callers.as_mut_ptr(), ptr::null_mut()) };
    callers[..usize::from(count)].iter().any(|&code| is_wanted(code))
}
