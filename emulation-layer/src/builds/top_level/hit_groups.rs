//! Lets high geometry indices choose their hit groups. Most programs that use such indices have a stride
//! of 0 and a short hit table, so a proxy is built for them only once a table is long enough to need it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::mem::offset_of;
use std::sync::Arc;

use ash::vk;
use cluster::Address;

use super::builder::{LEAST_GEOMETRY_LIMIT, Target, TopLevelBuilder};
use super::structures::{Instance, Structures, TopLevel};
use crate::fault::Cause;
use crate::memory::access::Memory;

/// The hit table of a call that traces rays.
#[derive(Clone, Copy)]
pub enum HitTable {
    Records(u32),
    /// Described by the `VkTraceRaysIndirectCommand2KHR` at this address.
    InCommand(Address),
}

fn record_count(size: u64, stride: u64) -> u32 {
    if stride == 0 { 1 } else { size.div_ceil(stride).try_into().unwrap_or(u32::MAX) }
}

impl HitTable {
    /// `None` for a table that every proxy suits.
    pub fn if_large(region: &vk::StridedDeviceAddressRegionKHR) -> Option<Self> {
        let records = record_count(region.size, region.stride);
        (records > LEAST_GEOMETRY_LIMIT).then_some(Self::Records(records))
    }

    /// Builds each TLAS again in which a geometry index could choose the wrong record of this table.
    pub fn prepare(
        self,
        builder: &TopLevelBuilder<'_>,
        mut memory: Memory<'_>,
    ) -> Result<(), Cause> {
        let records = match self {
            Self::Records(records) => records,
            Self::InCommand(command) => {
                let offset =
                    offset_of!(vk::TraceRaysIndirectCommand2KHR, hit_shader_binding_table_size);
                let [size, stride] =
                    memory.read_value("its command", command, command.offset(offset as u64))?;
                record_count(size, stride)
            }
        };
        let outdated = outdated_top_levels(&mut builder.structures.lock(), records);
        let mut new_proxies = HashMap::new();
        for (destination, top_level) in &outdated {
            let mut proxies = builder.proxy_builder();
            let mut instances = top_level.instances.clone();
            for proxy in instances.iter_mut().filter_map(|it| it.proxy.as_mut()) {
                let Some(folded) = proxy.folded.as_ref().filter(|_| !proxy.is_exact_below(records))
                else {
                    continue;
                };
                *proxy = Arc::clone(match new_proxies.entry(Arc::as_ptr(proxy)) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => entry.insert(proxies.add(&folded.clusters)?),
                });
            }
            proxies.build(memory.submitter())?;
            let target = Target {
                flags: top_level.flags,
                geometry_flags: top_level.geometry_flags,
                destination: *destination,
                source: None,
                scratch: None,
            };
            builder.build(memory.submitter(), target, instances)?;
        }
        Ok(())
    }
}

/// Leaves out a TLAS that has outlived one of its ordinary BLAS, since no ray may meet that any more.
fn outdated_top_levels(
    structures: &mut Structures,
    records: u32,
) -> Vec<(vk::AccelerationStructureKHR, Arc<TopLevel>)> {
    if records <= structures.most_hit_groups {
        return Vec::new();
    }
    structures.most_hit_groups = records;
    let is_outdated =
        |it: &Instance| it.proxy.as_ref().is_some_and(|it| !it.is_exact_below(records));
    let is_live =
        |it: &Instance| it.proxy.is_some() || structures.is_ordinary(Address(it.raw.reference));
    let all = structures.top_levels.iter();
    all.filter(|(_, it)| it.instances.iter().any(is_outdated) && it.instances.iter().all(is_live))
        .map(|(&handle, top_level)| (handle, Arc::clone(top_level)))
        .collect()
}
