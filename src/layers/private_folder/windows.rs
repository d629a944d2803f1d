//! Owners and access control lists.

use std::ffi::c_void;
use std::os::windows::ffi::OsStrExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, OwnedHandle};
use std::path::Path;
use std::ptr::null_mut;
use std::{io, slice};

use windows_sys::Win32::Foundation::{GENERIC_ALL, GENERIC_WRITE, LocalFree};
use windows_sys::Win32::Security::Authorization::{
    ConvertSidToStringSidW, GetNamedSecurityInfoW, SE_FILE_OBJECT,
};
use windows_sys::Win32::Security::{
    ACCESS_ALLOWED_ACE, ACL, DACL_SECURITY_INFORMATION, GetAce, GetTokenInformation,
    INHERIT_ONLY_ACE, OWNER_SECURITY_INFORMATION, PSID, TOKEN_QUERY, TOKEN_USER, TokenUser,
};
use windows_sys::Win32::Storage::FileSystem::{
    DELETE, FILE_APPEND_DATA, FILE_DELETE_CHILD, FILE_WRITE_DATA, WRITE_DAC, WRITE_OWNER,
};
use windows_sys::Win32::System::SystemServices::{
    ACCESS_ALLOWED_ACE_TYPE, ACCESS_ALLOWED_CALLBACK_ACE_TYPE,
};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcessToken};
use windows_sys::core::BOOL;

use super::role::Role;

/// The system, administrators, the installer service, and the two names for whoever owns a file.
const TRUSTED: [&str; 5] = [
    "S-1-5-18",
    "S-1-5-32-544",
    "S-1-5-80-956008885-3418522649-1831038044-1853292631-2271478464",
    "S-1-3-0",
    "S-1-3-4",
];
/// The rights of app containers count only together with those of a user.
const CONTAINER_PREFIX: &str = "S-1-15-";

/// Memory that Windows has allocated for us.
struct Local(*mut c_void);

impl Drop for Local {
    fn drop(&mut self) {
        // SAFETY: it is null or came from a call that says to free it this way.
        unsafe { LocalFree(self.0) };
    }
}

fn checked(result: BOOL) -> io::Result<()> {
    if result == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// # Safety
/// `sid` is null or a valid SID.
unsafe fn name_of(sid: PSID) -> io::Result<String> {
    let mut text = null_mut();
    // SAFETY: as this function's own. On success the text is terminated, and ours to free.
    unsafe {
        checked(ConvertSidToStringSidW(sid, &mut text))?;
        let _text = Local(text.cast());
        let length = (0..).take_while(|&at| *text.add(at) != 0).count();
        Ok(String::from_utf16_lossy(slice::from_raw_parts(text, length)))
    }
}

fn user() -> io::Result<String> {
    let mut token = null_mut();
    let mut answer = [0_u64; 32];
    let mut size = 0;
    // SAFETY: the buffer is aligned, and has room for the struct and the largest SID.
    unsafe {
        checked(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &mut token))?;
        let token = OwnedHandle::from_raw_handle(token);
        let room = size_of_val(&answer) as u32;
        let start = answer.as_mut_ptr().cast();
        checked(GetTokenInformation(token.as_raw_handle(), TokenUser, start, room, &mut size))?;
        name_of((*start.cast::<TOKEN_USER>()).User.Sid)
    }
}

/// Who is granted any of these rights. With `inherited`, also on what will be made inside.
///
/// # Safety
/// `list` is a valid access control list.
unsafe fn granted(list: *const ACL, rights: u32, inherited: bool) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    // SAFETY: as this function's own. Entries of both these types start as this struct does.
    unsafe {
        for position in 0..(*list).AceCount {
            let mut entry = null_mut();
            checked(GetAce(list, position.into(), &mut entry))?;
            let entry = entry.cast::<ACCESS_ALLOWED_ACE>();
            let kind = (*entry).Header.AceType.into();
            let flags = u32::from((*entry).Header.AceFlags);
            if [ACCESS_ALLOWED_ACE_TYPE, ACCESS_ALLOWED_CALLBACK_ACE_TYPE].contains(&kind)
                && (inherited || flags & INHERIT_ONLY_ACE == 0)
                && (*entry).Mask & rights != 0
            {
                names.push(name_of((&raw mut (*entry).SidStart).cast())?);
            }
        }
    }
    Ok(names)
}

/// Why code under this path is not safe to load, as words that follow its name.
pub fn why_unsafe(path: &Path, role: Role) -> io::Result<Option<&'static str>> {
    let name: Vec<_> = path.as_os_str().encode_wide().chain([0]).collect();
    let mut owner = null_mut();
    let mut list = null_mut();
    let mut descriptor = Local(null_mut());
    let wanted = OWNER_SECURITY_INFORMATION | DACL_SECURITY_INFORMATION;
    // SAFETY: the name is terminated, and the outputs are ours to fill.
    let status = unsafe {
        GetNamedSecurityInfoW(
            name.as_ptr(),
            SE_FILE_OBJECT,
            wanted,
            &mut owner,
            null_mut(),
            &mut list,
            null_mut(),
            &mut descriptor.0,
        )
    };
    if status != 0 {
        return Err(io::Error::from_raw_os_error(status.cast_signed()));
    }
    // Without a list, as on FAT, everybody may do everything.
    if list.is_null() {
        return Ok(Some("can be written by other users"));
    }

    let to_replace = GENERIC_ALL | FILE_DELETE_CHILD | WRITE_DAC | WRITE_OWNER;
    let rights = match role {
        Role::Own => to_replace | DELETE | GENERIC_WRITE | FILE_WRITE_DATA | FILE_APPEND_DATA,
        // A drive cannot be renamed.
        Role::Ancestor if path.parent().is_none() => to_replace,
        Role::Ancestor => to_replace | DELETE,
    };
    // SAFETY: both point into the descriptor, which is still there.
    let (owner, writers) = unsafe { (name_of(owner)?, granted(list, rights, role == Role::Own)?) };
    let user = user()?;
    let is_trusted = |name: &String| {
        *name == user || TRUSTED.contains(&name.as_str()) || name.starts_with(CONTAINER_PREFIX)
    };
    Ok(if !is_trusted(&owner) {
        Some("belongs to another user")
    } else {
        (!writers.iter().all(is_trusted)).then_some("can be written by other users")
    })
}
