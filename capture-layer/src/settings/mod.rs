//! The layer's settings. `clastrace capture` has a flag for each.

pub(crate) mod triggers;

use std::ffi::CStr;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::str::FromStr;

use cluster::Frames;
use gpu::layer::{Setting, SettingKind, Settings};

pub use self::triggers::TriggerSetting;
use self::triggers::Triggers;

/// A debug label of this name, on a queue or in a command buffer, fires the trigger.
pub const TRIGGER_LABEL: &CStr = c"clastrace:trigger";

pub const OUTPUT: Setting = Setting {
    key: "output",
    label: "Trace file",
    kind: SettingKind::SaveFile,
    default: "",
    description: "Where the trace goes. By default the program's name with .clas, in its working folder.",
};

pub const FRAMES: Setting = Setting {
    key: "frames",
    label: "Frames",
    kind: SettingKind::Text,
    default: "",
    description: "Keep only these frames, such as 200,301-305. Frames count from 1.",
};

pub const LAST: Setting = Setting {
    key: "last",
    label: "Last frames",
    kind: SettingKind::Text,
    default: "",
    description: "Keep only the last N frames before a device loss, a trigger or the exit.",
};

pub const TRIGGER: Setting = Setting {
    key: "trigger",
    label: "Triggers",
    kind: SettingKind::Text,
    default: "",
    description: "Keep frames on demand: a key from F1 to F12, signal (SIGUSR1), error (the first that the check finds), label (only the debug label clastrace:trigger) or file:PATH, with commas between several.",
};

pub const TRIGGER_FRAMES: Setting = Setting {
    key: "trigger_frames",
    label: "Frames per trigger",
    kind: SettingKind::Number,
    default: "1",
    description: "How many frames a trigger keeps.",
};

pub const QUIT: Setting = Setting {
    key: "quit",
    label: "Quit after the capture",
    kind: SettingKind::Switch,
    default: "false",
    description: "End the program once the chosen or triggered frames are written.",
};

pub const BUFFER_MB: Setting = Setting {
    key: "buffer_mb",
    label: "Capture buffer (MiB)",
    kind: SettingKind::Number,
    default: "512",
    description: "Host memory for inputs on their way to the trace, for each device: a power of two up to 2048.",
};

pub const ALLOW_GAPS: Setting = Setting {
    key: "allow_gaps",
    label: "Gaps rather than waits",
    kind: SettingKind::Switch,
    default: "false",
    description: "When the writer falls behind, leave commands out as gaps instead of slowing the program.",
};

pub const STATISTICS: Setting = Setting {
    key: "statistics",
    label: "Statistics",
    kind: SettingKind::Switch,
    default: "false",
    description: "When a device is destroyed, say how many bytes its copy passes sent over the bus.",
};

pub const MAX_FILE_MB: Setting = Setting {
    key: "max_file_mb",
    label: "Largest trace (MiB)",
    kind: SettingKind::Text,
    default: "",
    description: "Stop capturing before the trace grows past this size.",
};

pub const CHECK: Setting = Setting {
    key: "check",
    label: "Check while running",
    kind: SettingKind::Switch,
    default: "false",
    description: "Check every command as the program runs. The first finding of each kind goes to standard error and to the program's VK_EXT_debug_utils messengers.",
};

pub const WITHOUT_CLUSTERS: Setting = Setting {
    key: "without_clusters",
    label: "Capture without clusters",
    kind: SettingKind::Switch,
    default: "false",
    description: "Also capture the ordinary builds of a device that has not turned on the cluster extension.",
};

/// What the flight recorder keeps for the trigger `error`, unless [`LAST`] is set.
pub const LAST_FOR_ERRORS: NonZeroU64 = NonZeroU64::new(3).unwrap();

pub const ALL: &[Setting] = &[
    OUTPUT,
    FRAMES,
    LAST,
    TRIGGER,
    TRIGGER_FRAMES,
    QUIT,
    BUFFER_MB,
    ALLOW_GAPS,
    MAX_FILE_MB,
    STATISTICS,
    CHECK,
    WITHOUT_CLUSTERS,
];

/// The size of the capture buffer in MiB.
#[derive(Clone, Copy, Debug)]
pub struct BufferSize(pub u32);

impl FromStr for BufferSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let size = text.parse::<u32>().ok().filter(|&size| size.is_power_of_two() && size <= 2048);
        size.map(Self).ok_or("expected a power of two from 1 to 2048")
    }
}

pub(crate) struct Config {
    pub output: Option<PathBuf>,
    pub frames: Option<Frames>,
    pub last: Option<NonZeroU64>,
    pub triggers: Triggers,
    /// Whether the trigger setting names anything, if only the label.
    pub has_triggers: bool,
    pub saves_on_error: bool,
    pub checks: bool,
    pub trigger_frames: NonZeroU64,
    pub quit: bool,
    pub allows_gaps: bool,
    pub statistics: bool,
    pub buffer_bytes: u64,
    pub max_file_bytes: u64,
}

impl Config {
    pub fn new(settings: &Settings) -> Self {
        let trigger: TriggerSetting = settings.get(&TRIGGER).unwrap_or_default();
        let last = settings.get(&LAST).or(trigger.error.then_some(LAST_FOR_ERRORS));
        let mut frames = settings.get(&FRAMES);
        if last.is_some() && frames.take().is_some() {
            let other = if trigger.error { "the trigger error" } else { "last" };
            gpu::layer::tell(format!("both frames and {other} are set; frames is ignored"));
        }
        let max_file_mb = settings.get::<NonZeroU64>(&MAX_FILE_MB);
        Self {
            output: settings.path(&OUTPUT),
            frames,
            last,
            has_triggers: !trigger.is_empty(),
            saves_on_error: trigger.error,
            checks: trigger.error || settings.get(&CHECK).unwrap_or(false),
            triggers: trigger.triggers,
            trigger_frames: settings.get(&TRIGGER_FRAMES).unwrap_or(NonZeroU64::MIN),
            quit: settings.get(&QUIT).unwrap_or(false),
            allows_gaps: settings.get(&ALLOW_GAPS).unwrap_or(false),
            statistics: settings.get(&STATISTICS).unwrap_or(false),
            buffer_bytes: u64::from(settings.get(&BUFFER_MB).map_or(1, |size: BufferSize| size.0))
                << 20,
            max_file_bytes: max_file_mb.map_or(u64::MAX, |size| size.get().saturating_mul(1 << 20)),
        }
    }
}
