//! A TLAS build. Its instances, or the pointers to them, are the records that the passes copy.

use cluster::layout::Struct;
use cluster::scene::structs::{BuildInfo, InstancesInfo, RangeInfo};
use cluster::scene::{INSTANCE_SIZE, instance_array};
use cluster::{Address, Input, Operation};

use super::assembly::{Contents, HostRecord};
use super::plan::{GpuRecords, Plan};
use crate::copy::shared_layout::*;

pub fn plan(
    info: BuildInfo,
    instances: InstancesInfo,
    range: RangeInfo,
    destination: Address,
) -> Plan {
    let has_pointers = instances.has_pointers;
    let kind = if has_pointers { READING_POINTERS } else { READING_RECORDS };
    let structs = [instances.to_bytes(), range.to_bytes()].concat();
    let records = instance_array(&instances, &range);
    let array_bytes = if has_pointers { records.count() * INSTANCE_SIZE } else { 0 };
    Plan::new(
        Input::of_scene(Operation::BuildTopLevel),
        GpuRecords::of_program(kind, records, Address::NULL, array_bytes as u64),
        vec![HostRecord { record: info.to_bytes(), structs, destination }],
        Contents::Instances { has_pointers },
    )
}
