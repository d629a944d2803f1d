//! Ends the command with a message when memory runs out. A small trace can unpack to gigabytes, and Rust
//! would abort with a core dump.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

use crate::outcome::Status;

const MESSAGE: &[u8] = b"clastrace: this needs more memory than the process may have; \
    raise its limit, unless the trace is from a source that you distrust\n";

pub struct Allocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        // Neither of these allocates.
        let _ = io::stderr().write_all(MESSAGE);
        std::process::exit(Status::BAD_INPUT.0.cast_signed());
    }
    memory
}

// SAFETY: every call goes to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as this function's own.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as this function's own.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as this function's own.
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as this function's own.
        unsafe { System.dealloc(memory, layout) }
    }
}
