//! Paths in a form that the Vulkan loader can open.

use std::path::{Path, PathBuf};
use std::{env, io};

use crate::outcome::shown;

/// Manifests are Unicode, and the search path is a list. On Windows the loader also mixes UTF-8 with
/// the system's code page, so only ASCII is safe there.
pub fn of(folder: &Path) -> io::Result<PathBuf> {
    let is_usable = |path: &PathBuf| {
        path.to_str().is_some_and(|text| cfg!(unix) || text.is_ascii())
            && env::join_paths([path]).is_ok_and(|list| list == path.as_os_str())
    };
    let names = [folder.to_owned()].into_iter();
    #[cfg(windows)]
    let names = names.chain(short_name(folder));
    let refusal = || format!("the Vulkan loader cannot take the name {}", shown(folder));
    names.into_iter().find(is_usable).ok_or_else(|| io::Error::other(refusal()))
}

/// The 8.3 form, which is ASCII where the drive has it.
#[cfg(windows)]
fn short_name(path: &Path) -> Option<PathBuf> {
    use std::os::windows::ffi::OsStrExt;

    use windows_sys::Win32::Storage::FileSystem::GetShortPathNameW;

    let long: Vec<_> = path.as_os_str().encode_wide().chain([0]).collect();
    let mut short = [0; 1024];
    // SAFETY: the name is terminated, and the buffer is as long as is said.
    let length =
        unsafe { GetShortPathNameW(long.as_ptr(), short.as_mut_ptr(), short.len() as u32) };
    let short = short.get(..length as usize).filter(|it| !it.is_empty())?;
    String::from_utf16(short).ok().map(PathBuf::from)
}
