//! System V shared memory. Unlike a `memfd`, it is passed by number and ignores `ulimit -f`.

use std::ffi::{c_int, c_void};
use std::{io, ptr};

pub type Id = c_int;

pub struct Mapping {
    start: *mut c_void,
    /// A second mapping, right behind the first.
    repeat: Option<*mut c_void>,
}

impl Mapping {
    pub fn create(size: usize) -> io::Result<(Self, Id)> {
        // SAFETY: the call takes no pointer.
        let id = unsafe { libc::shmget(libc::IPC_PRIVATE, size, libc::IPC_CREAT | 0o600) };
        if id < 0 {
            return Err(io::Error::last_os_error());
        }
        let mapping = attach(id, ptr::null(), 0).map(|start| Self { start, repeat: None });
        // Linux frees a removed segment with its last mapping, and until then it can still be attached.
        // SAFETY: this command reads no struct.
        unsafe { libc::shmctl(id, libc::IPC_RMID, ptr::null_mut()) };
        let mapping = mapping?;
        // A child of the program must not keep it alive, and a core dump has no use for it.
        for advice in [libc::MADV_DONTFORK, libc::MADV_DONTDUMP] {
            // SAFETY: the range is this mapping, and neither advice changes its contents.
            unsafe { libc::madvise(mapping.start, size, advice) };
        }
        Ok((mapping, id))
    }

    pub fn open(&id: &Id, size: usize) -> io::Result<Self> {
        Self::open_repeated(id, size).or_else(|_| {
            attach(id, ptr::null(), libc::SHM_RDONLY).map(|start| Self { start, repeat: None })
        })
    }

    fn open_repeated(id: Id, size: usize) -> io::Result<Self> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the kernel chooses addresses that are free.
        let start = unsafe { libc::mmap(ptr::null_mut(), 2 * size, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let replace = |address| attach(id, address, libc::SHM_RDONLY | libc::SHM_REMAP);
        let repeat = replace(start).and_then(|_| replace(start.wrapping_byte_add(size)));
        if repeat.is_err() {
            // SAFETY: these addresses are ours, and nothing refers to them.
            unsafe { libc::munmap(start, 2 * size) };
        }
        Ok(Self { start, repeat: Some(repeat?) })
    }

    pub fn start(&self) -> *mut u8 {
        self.start.cast()
    }

    pub fn is_repeated(&self) -> bool {
        self.repeat.is_some()
    }
}

/// `address` is null, or the start of enough addresses that the caller has reserved.
fn attach(id: Id, address: *const c_void, flags: c_int) -> io::Result<*mut c_void> {
    // SAFETY: the mapping replaces nothing that is in use.
    let start = unsafe { libc::shmat(id, address, flags) };
    if start as isize == -1 { Err(io::Error::last_os_error()) } else { Ok(start) }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        for start in [self.start].into_iter().chain(self.repeat) {
            // SAFETY: nothing borrows from the mapping any more.
            unsafe { libc::shmdt(start) };
        }
    }
}
