//! The writer process on Windows, where `rundll32` runs a function of this library.

use std::ffi::{OsString, c_void};
use std::fs::File;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::io::AsHandle;
use std::os::windows::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::{env, io, ptr};

use windows_sys::Win32::System::LibraryLoader::{
    GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, GET_MODULE_HANDLE_EX_FLAG_PIN, GetModuleFileNameW,
    GetModuleHandleExW,
};
use windows_sys::Win32::System::Threading::{
    CREATE_BREAKAWAY_FROM_JOB, CREATE_NEW_PROCESS_GROUP, DETACHED_PROCESS, GetCurrentThread,
    SetThreadDescription,
};
use windows_sys::core::w;

use crate::protocol::Endpoint;
use crate::writer::server::serve;

pub(super) fn connected_endpoints() -> io::Result<[Endpoint; 2]> {
    let (first_input, second_output) = io::pipe()?;
    let (second_input, first_output) = io::pipe()?;
    Ok([
        Endpoint { input: Box::new(first_input), output: Box::new(first_output) },
        Endpoint { input: Box::new(second_input), output: Box::new(second_output) },
    ])
}

fn own_library() -> io::Result<PathBuf> {
    let flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN;
    let mut module = ptr::null_mut();
    let mut path = vec![0; 1 << 15];
    // SAFETY: the address is in this library, and the buffer has the length that is given.
    let length = unsafe {
        GetModuleHandleExW(flags, own_library as *const u16, &mut module);
        GetModuleFileNameW(module, path.as_mut_ptr(), path.len() as u32)
    };
    let path = PathBuf::from(OsString::from_wide(&path[..length as usize]));
    if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("dll")) {
        Ok(path)
    } else {
        Err(io::Error::other("the layer is linked into the program"))
    }
}

pub fn start_process() -> io::Result<Endpoint> {
    let library = own_library()?;
    let (Some(folder), Some(name)) = (library.parent(), library.file_name()) else {
        return Err(io::ErrorKind::NotFound.into());
    };
    let windows = env::var_os("SystemRoot").unwrap_or("C:\\Windows".into());
    let mut command = Command::new(PathBuf::from(windows).join("System32\\rundll32.exe"));
    // `rundll32` takes a comma in a folder's name for the end of the path.
    command
        .current_dir(folder)
        .raw_arg(format!("\".\\{}\",clastrace_writer_entry", name.display()));
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    // Whatever kills the program's job should spare the writer, but not every job lets a process leave.
    let detached = DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP;
    let outside_job = command.creation_flags(detached | CREATE_BREAKAWAY_FROM_JOB).spawn();
    let mut child = outside_job.or_else(|_| command.creation_flags(detached).spawn())?;
    let (Some(input), Some(output)) = (child.stdout.take(), child.stdin.take()) else {
        return Err(io::ErrorKind::BrokenPipe.into());
    };
    Ok(Endpoint { input: Box::new(input), output: Box::new(output) })
}

/// The signature is the one that `rundll32` calls.
#[unsafe(no_mangle)]
extern "system" fn clastrace_writer_entry(_: *mut c_void, _: *mut c_void, _: *const u8, _: i32) {
    // SAFETY: the name is terminated.
    unsafe { SetThreadDescription(GetCurrentThread(), w!("clastrace-write")) };
    let _ = std::panic::catch_unwind(|| -> io::Result<()> {
        let input = File::from(io::stdin().as_handle().try_clone_to_owned()?);
        let output = File::from(io::stdout().as_handle().try_clone_to_owned()?);
        serve(Endpoint { input: Box::new(input), output: Box::new(output) }, |_| {});
        Ok(())
    });
}
