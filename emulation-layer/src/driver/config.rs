//! The settings of one device, parsed.

use cluster::ClusterId;
use gpu::layer::Settings;

use super::failure::{FailingMoves, Failure};
use super::profile::Profile;
use crate::settings::{
    DROP_INSTANCE, FAIL_ABOVE_REFERENCES, FAIL_ON_CLUSTER, FAIL_ON_MOVE, FAILURE, FAULT_ADDRESSES,
    PROFILE,
};

/// How the emulated driver behaves.
pub struct Driver {
    pub profile: Profile,
    pub fails_on_cluster: Option<ClusterId>,
    pub fails_above_references: Option<u32>,
    pub fails_on_move: Option<FailingMoves>,
    pub failure: Failure,
    pub fails_on_instance: Option<u32>,
    pub reports_fault_addresses: bool,
    /// Whether micromaps are this layer's, so that it can tell a bad address.
    pub has_micromaps: bool,
    /// Whether the program has turned on `VK_KHR_ray_tracing_position_fetch`.
    pub has_position_fetch: bool,
}

impl Driver {
    pub fn new(settings: &Settings) -> Self {
        Self {
            profile: settings.get(&PROFILE).unwrap_or_default(),
            fails_on_cluster: settings.get(&FAIL_ON_CLUSTER),
            fails_above_references: settings.get(&FAIL_ABOVE_REFERENCES),
            fails_on_move: settings.get(&FAIL_ON_MOVE),
            failure: settings.get(&FAILURE).unwrap_or_default(),
            fails_on_instance: settings.get(&DROP_INSTANCE),
            reports_fault_addresses: settings.get(&FAULT_ADDRESSES).unwrap_or_default(),
            has_micromaps: false,
            has_position_fetch: false,
        }
    }
}
