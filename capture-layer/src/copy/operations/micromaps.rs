//! A build of opacity micromaps. Their descriptions are the records that the passes copy.

use cluster::layout::Struct;
use cluster::scene::micromap_descriptions;
use cluster::scene::structs::{MicromapInfo, MicromapTriangle, MicromapUsage};
use cluster::{Address, Input, Operation};

use super::assembly::{Contents, HostRecord};
use super::plan::{GpuRecords, Plan};
use crate::copy::shared_layout::*;

pub fn plan(info: MicromapInfo, usages: &[MicromapUsage], destination: Address) -> Plan {
    let structs = usages.iter().flat_map(Struct::to_bytes).collect();
    let bytes_of = |usage: &MicromapUsage| {
        let each = MicromapTriangle { offset: 0, level: usage.level, format: usage.format };
        u64::from(usage.count) * each.data(&info).count() as u64
    };
    let array_bytes = usages.iter().map(bytes_of).fold(0, u64::saturating_add);
    let descriptions = micromap_descriptions(&info, usages);
    Plan::new(
        Input::of_scene(Operation::BuildMicromaps),
        GpuRecords::of_program(READING_MICROMAPS, descriptions, info.data, array_bytes),
        vec![HostRecord { record: info.to_bytes(), structs, destination }],
        Contents::Micromaps,
    )
}
