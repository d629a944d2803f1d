//! A copy of an ordinary BLAS or of micromaps. The host knows all of its record.

use cluster::layout::Struct;
use cluster::records::MoveInfo;
use cluster::scene::structs::CopyInfo;
use cluster::{Address, Input, ObjectKind};

use super::plan::Plan;

pub fn plan(kind: ObjectKind, source: Address, destination: Address, compacts: bool) -> Plan {
    let mut record = CopyInfo { compacts }.to_bytes();
    MoveInfo { source }.write(&mut record);
    Plan::host_only(Input::of_copy(kind), record, destination)
}
