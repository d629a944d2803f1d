//! Arrays and strings behind C pointers.

use std::ffi::CStr;

/// A count and a pointer as a slice. Vulkan allows any pointer when the count is 0.
///
/// # Safety
/// A pointer that is not null points at `count` elements that outlive `'a`.
pub unsafe fn array<'a, T>(pointer: *const T, count: u32) -> &'a [T] {
    if count == 0 || pointer.is_null() {
        return &[];
    }
    // SAFETY: as this function's own.
    unsafe { std::slice::from_raw_parts(pointer, count as usize) }
}

/// A C string as text. Null gives the empty string.
///
/// # Safety
/// A pointer that is not null points at a terminated string.
pub unsafe fn text(pointer: *const std::ffi::c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: as this function's own.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}
