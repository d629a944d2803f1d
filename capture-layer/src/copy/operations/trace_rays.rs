//! A call that traces rays. The host knows all of its record.

use cluster::layout::Struct;
use cluster::scene::structs::TraceInfo;
use cluster::{Address, Input, Operation};

use super::plan::Plan;

pub fn plan(info: TraceInfo) -> Plan {
    Plan::host_only(Input::of_scene(Operation::TraceRays), info.to_bytes(), Address::NULL)
}
