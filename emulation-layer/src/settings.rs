//! Settings that choose the emulated driver's profile, and make it fail on purpose.

use gpu::layer::{Setting, SettingKind};

/// Chooses the sizes, alignments and placement order of the emulated driver.
pub const PROFILE: Setting = Setting {
    key: "profile",
    label: "Driver profile",
    kind: SettingKind::Text,
    default: "plain",
    description: "Sizes, alignments, placement order and scratch needs: `plain`, `tight` or `roomy`.",
};

/// Injects a failure into the CLAS with a given ID.
pub const FAIL_ON_CLUSTER: Setting = Setting {
    key: "fail_on_cluster",
    label: "Fail on cluster ID",
    kind: SettingKind::Text,
    default: "",
    description: "Fail when a CLAS with this ID is built or instantiated.",
};

/// Injects a failure into each BLAS with more than a given number of references.
pub const FAIL_ABOVE_REFERENCES: Setting = Setting {
    key: "fail_above_references",
    label: "Fail above references",
    kind: SettingKind::Text,
    default: "",
    description: "Fail when a BLAS with more references than this is built.",
};

/// Injects a failure into the moves of the CLAS or template with a given ID, or into every move.
pub const FAIL_ON_MOVE: Setting = Setting {
    key: "fail_on_move",
    label: "Fail on move",
    kind: SettingKind::Text,
    default: "",
    description: "Fail when a CLAS or template with this ID is moved, or with `any` when any object is.",
};

/// Chooses the failure that [`FAIL_ON_CLUSTER`], [`FAIL_ABOVE_REFERENCES`] and [`FAIL_ON_MOVE`] inject.
pub const FAILURE: Setting = Setting {
    key: "failure",
    label: "Kind of failure",
    kind: SettingKind::Text,
    default: "lose",
    description: "How those three fail: `lose`, `hang`, `crash`, `drop`, `shift`, `skip-truncation`, \
        `overrun-scratch`, `overrun-destination`, `misalign`, `overlap`, `oversize`, `undersize`, `no-size`, \
        `rotate`, `flip`, `reorder`, `lose-opaque`, `lose-cull-disable`, `wrong-cluster-id`, \
        `wrong-geometry-index` or `fetch-positions`.",
};

/// Hides one instance of every TLAS from rays.
pub const DROP_INSTANCE: Setting = Setting {
    key: "drop_instance",
    label: "Drop instance",
    kind: SettingKind::Text,
    default: "",
    description: "Leave the instance with this index out of every TLAS.",
};

/// Adds the address of a fault to its report.
pub const FAULT_ADDRESSES: Setting = Setting {
    key: "fault_addresses",
    label: "Report fault addresses",
    kind: SettingKind::Switch,
    default: "false",
    description: "Give the address of a fault through `VK_EXT_device_fault`, beside its description. `replay` turns this on.",
};

/// Every setting of the layer.
pub const ALL: &[Setting] = &[
    PROFILE,
    FAIL_ON_CLUSTER,
    FAIL_ABOVE_REFERENCES,
    FAIL_ON_MOVE,
    FAILURE,
    DROP_INSTANCE,
    FAULT_ADDRESSES,
];
