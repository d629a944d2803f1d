//! Settings that make the emulated GPU fail on purpose.

use std::str::FromStr;

use cluster::ClusterId;
use gpu::layer::{Setting, SettingKind, Settings};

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
    description: "How those two fail: `lose` the device, or `hang` for ever.",
};

pub const ALL: &[Setting] = &[FAIL_ON_CLUSTER, FAIL_ABOVE_REFERENCES, FAILURE];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Failure {
    #[default]
    Lose,
    Hang,
}

impl FromStr for Failure {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "lose" => Ok(Self::Lose),
            "hang" => Ok(Self::Hang),
            _ => Err("expected lose or hang"),
        }
    }
}

pub(crate) struct Sabotage {
    pub cluster: Option<ClusterId>,
    pub above_references: Option<u32>,
    pub failure: Failure,
}

impl Sabotage {
    pub fn new(settings: &Settings) -> Self {
        Self {
            cluster: settings.get(&FAIL_ON_CLUSTER),
            above_references: settings.get(&FAIL_ABOVE_REFERENCES),
            failure: settings.get(&FAILURE).unwrap_or_default(),
        }
    }
}
