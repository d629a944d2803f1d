//! A named section of the paging file, which Windows removes with its last handle.

use std::hash::{BuildHasher, RandomState};
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::{io, process, ptr};

use windows_sys::Win32::Foundation::{FALSE, HANDLE, INVALID_HANDLE_VALUE};
use windows_sys::Win32::System::Memory::{
    CreateFileMappingW, FILE_MAP_READ, FILE_MAP_WRITE, MEMORY_MAPPED_VIEW_ADDRESS, MapViewOfFile,
    OpenFileMappingW, PAGE_READWRITE, UnmapViewOfFile,
};

/// The section's name, with its terminator.
pub type Id = Vec<u16>;

pub struct Mapping {
    view: MEMORY_MAPPED_VIEW_ADDRESS,
    _section: OwnedHandle,
}

impl Mapping {
    pub fn create(size: usize) -> io::Result<(Self, Id)> {
        let random = RandomState::new().hash_one(size);
        let name = format!("Local\\clastrace-{}-{random:x}\0", process::id());
        let name: Id = name.encode_utf16().collect();
        let high = (size as u64 >> 32) as u32;
        // SAFETY: the name is terminated.
        let section = unsafe {
            CreateFileMappingW(
                INVALID_HANDLE_VALUE,
                ptr::null(),
                PAGE_READWRITE,
                high,
                size as u32,
                name.as_ptr(),
            )
        };
        Ok((Self::map(section, FILE_MAP_WRITE)?, name))
    }

    pub fn open(name: &Id, _size: usize) -> io::Result<Self> {
        if name.last() != Some(&0) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        // SAFETY: the name is terminated.
        let section = unsafe { OpenFileMappingW(FILE_MAP_READ, FALSE, name.as_ptr()) };
        Self::map(section, FILE_MAP_READ)
    }

    fn map(section: HANDLE, access: u32) -> io::Result<Self> {
        if section.is_null() {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the handle is new, and nobody else has it.
        let section = unsafe { OwnedHandle::from_raw_handle(section) };
        // SAFETY: the handle is a section's, and a size of 0 maps all of it.
        let view = unsafe { MapViewOfFile(section.as_raw_handle(), access, 0, 0, 0) };
        if view.Value.is_null() {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { view, _section: section })
    }

    pub fn start(&self) -> *mut u8 {
        self.view.Value.cast()
    }

    pub fn is_repeated(&self) -> bool {
        false
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: nothing borrows from the view any more.
        unsafe { UnmapViewOfFile(self.view) };
    }
}
