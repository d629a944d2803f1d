//! System V shared memory. Unlike a `memfd`, it is passed by number and ignores `ulimit -f`.

use std::ffi::{c_int, c_void};
use std::{io, ptr};

pub type Id = c_int;

pub struct Mapping(*mut c_void);

impl Mapping {
    pub fn create(size: usize) -> io::Result<(Self, Id)> {
        // SAFETY: the call takes no pointer.
        let id = unsafe { libc::shmget(libc::IPC_PRIVATE, size, libc::IPC_CREAT | 0o600) };
        if id < 0 {
            return Err(io::Error::last_os_error());
        }
        let mapping = Self::attach(id, 0);
        // Linux frees a removed segment with its last mapping, and until then it can still be attached.
        // SAFETY: this command reads no struct.
        unsafe { libc::shmctl(id, libc::IPC_RMID, ptr::null_mut()) };
        let mapping = mapping?;
        // A child of the program must not keep it alive, and a core dump has no use for it.
        for advice in [libc::MADV_DONTFORK, libc::MADV_DONTDUMP] {
            // SAFETY: the range is this mapping, and neither advice changes its contents.
            unsafe { libc::madvise(mapping.0, size, advice) };
        }
        Ok((mapping, id))
    }

    pub fn open(id: &Id) -> io::Result<Self> {
        Self::attach(*id, libc::SHM_RDONLY)
    }

    fn attach(id: Id, flags: c_int) -> io::Result<Self> {
        // SAFETY: the kernel chooses an address that is free.
        let start = unsafe { libc::shmat(id, ptr::null(), flags) };
        if start as isize == -1 { Err(io::Error::last_os_error()) } else { Ok(Self(start)) }
    }

    pub fn start(&self) -> *mut u8 {
        self.0.cast()
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: nothing borrows from the mapping any more.
        unsafe { libc::shmdt(self.0) };
    }
}
