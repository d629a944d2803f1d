//! The `capture-layer` and `emulation-layer` crates.

use std::ffi::c_void;
use std::fmt::{Debug, Display};
use std::io;
use std::path::PathBuf;
use std::str::FromStr;

use ash::vk;
use capture_layer::settings::BufferSize;
use capture_layer::{RunFolder, Triggers, settings as capture};
use emulation_layer::settings as emulation;
use gpu::layer::{Manifest, Setting};

const _: [Manifest; 2] = [capture_layer::MANIFEST, emulation_layer::MANIFEST];
const _: [unsafe extern "system" fn(*mut c_void) -> vk::Result; 2] =
    [capture_layer::clastrace_capture_negotiate, emulation_layer::clastrace_emulation_negotiate];

const _: [&[Setting]; 2] = [capture::ALL, emulation::ALL];
const _: &[Setting] = &[
    capture::OUTPUT,
    capture::FRAMES,
    capture::LAST,
    capture::TRIGGER,
    capture::TRIGGER_FRAMES,
    capture::QUIT,
    capture::BUFFER_MB,
    capture::ALLOW_GAPS,
    capture::STATISTICS,
    capture::MAX_FILE_MB,
    emulation::PROFILE,
    emulation::FAIL_ON_CLUSTER,
    emulation::FAIL_ABOVE_REFERENCES,
    emulation::FAILURE,
    emulation::DROP_INSTANCE,
];

all_fields!(BufferSize { 0: u32 });
implements!(BufferSize: Send, Sync, Copy, Debug, FromStr<Err = &'static str>);

all_fields!(RunFolder { 0: PathBuf });
const _: &str = RunFolder::VARIABLE;
const _: fn(&RunFolder) -> io::Result<()> = RunFolder::allow_replacing;
const _: fn(&RunFolder) -> Vec<PathBuf> = RunFolder::traces;
const _: fn(&RunFolder) -> bool = RunFolder::has_failure;

all_fields!(Triggers { keys: Vec<u8>, signal: bool, file: Option<PathBuf> });
implements!(Triggers: Send, Sync, Clone, Debug, Default, Eq, Display, FromStr<Err = String>);
const _: fn(&Triggers) -> bool = Triggers::is_empty;
