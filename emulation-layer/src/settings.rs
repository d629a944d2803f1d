//! Settings that choose the emulated driver's profile, and make it fail on purpose.

use std::str::FromStr;

use cluster::ClusterId;
use gpu::layer::{Setting, SettingKind, Settings};

use crate::profile::Profile;

pub const PROFILE: Setting = Setting {
    key: "profile",
    label: "Driver profile",
    kind: SettingKind::Text,
    default: "plain",
    description: "Sizes, alignments, placement order and scratch needs: `plain`, `tight` or `roomy`.",
};

pub const FAIL_ON_CLUSTER: Setting = Setting {
    key: "fail_on_cluster",
    label: "Fail on cluster ID",
    kind: SettingKind::Text,
    default: "",
    description: "Fail when a CLAS with this ID is built or instantiated.",
};

pub const FAIL_ABOVE_REFERENCES: Setting = Setting {
    key: "fail_above_references",
    label: "Fail above references",
    kind: SettingKind::Text,
    default: "",
    description: "Fail when a BLAS with more references than this is built.",
};

pub const FAILURE: Setting = Setting {
    key: "failure",
    label: "Kind of failure",
    kind: SettingKind::Text,
    default: "lose",
    description: "How those two fail: `lose`, `hang`, `crash`, `drop`, `shift`, `skip-truncation`, \
        `overrun-scratch`, `overrun-destination`, `misalign`, `overlap` or `oversize`.",
};

pub const DROP_INSTANCE: Setting = Setting {
    key: "drop_instance",
    label: "Drop instance",
    kind: SettingKind::Text,
    default: "",
    description: "Leave the instance with this index out of every TLAS.",
};

pub const ALL: &[Setting] =
    &[PROFILE, FAIL_ON_CLUSTER, FAIL_ABOVE_REFERENCES, FAILURE, DROP_INSTANCE];

/// docs/emulation.md says what each does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Failure {
    #[default]
    Lose,
    Hang,
    Crash,
    Drop,
    Shift,
    SkipTruncation,
    OverrunScratch,
    OverrunDestination,
    Misalign,
    Overlap,
    Oversize,
}

impl FromStr for Failure {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let all = [
            ("lose", Self::Lose),
            ("hang", Self::Hang),
            ("crash", Self::Crash),
            ("drop", Self::Drop),
            ("shift", Self::Shift),
            ("skip-truncation", Self::SkipTruncation),
            ("overrun-scratch", Self::OverrunScratch),
            ("overrun-destination", Self::OverrunDestination),
            ("misalign", Self::Misalign),
            ("overlap", Self::Overlap),
            ("oversize", Self::Oversize),
        ];
        let found = all.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found
            .map(|(_, failure)| *failure)
            .ok_or_else(|| format!("expected one of {}", all.map(|it| it.0).join(", ")))
    }
}

/// How the emulated driver behaves.
pub(crate) struct Driver {
    pub profile: Profile,
    pub fails_on_cluster: Option<ClusterId>,
    pub fails_above_references: Option<u32>,
    pub failure: Failure,
    pub fails_on_instance: Option<u32>,
    /// Whether micromaps are this layer's, so that it can tell a bad address.
    pub has_micromaps: bool,
}

impl Driver {
    pub fn new(settings: &Settings) -> Self {
        Self {
            profile: settings.get(&PROFILE).unwrap_or_default(),
            fails_on_cluster: settings.get(&FAIL_ON_CLUSTER),
            fails_above_references: settings.get(&FAIL_ABOVE_REFERENCES),
            failure: settings.get(&FAILURE).unwrap_or_default(),
            fails_on_instance: settings.get(&DROP_INSTANCE),
            has_micromaps: false,
        }
    }
}
