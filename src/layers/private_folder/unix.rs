//! Owners and modes.

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::role::Role;

/// Why code under this path is not safe to load, as words that follow its name.
pub fn why_unsafe(path: &Path, role: Role) -> io::Result<Option<&'static str>> {
    let found = path.symlink_metadata()?;
    // SAFETY: it only asks.
    let user = unsafe { libc::geteuid() };
    // In a container, root's files may show as another user's.
    let administrators = [0, Path::new("/").metadata()?.uid()];
    let is_sticky = found.mode() & libc::S_ISVTX != 0;
    Ok(if found.uid() != user && (role == Role::Own || !administrators.contains(&found.uid())) {
        Some("belongs to another user")
    // The group's bit is also set when an access control list lets anyone else write.
    } else if found.mode() & 0o022 != 0 && (role == Role::Own || !is_sticky) {
        Some("can be written by other users (chmod go-w ends that)")
    } else if role == Role::Own && is_mounted_noexec(path)? {
        Some("is on a file system that is mounted noexec")
    } else {
        None
    })
}

fn is_mounted_noexec(path: &Path) -> io::Result<bool> {
    let path = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: a zeroed struct is valid and ours to fill, and the path is terminated.
    unsafe {
        let mut system: libc::statvfs = std::mem::zeroed();
        Ok(libc::statvfs(path.as_ptr(), &mut system) == 0 && system.f_flag & libc::ST_NOEXEC != 0)
    }
}
