//! Carries out one `vkCmdBuildPartitionedAccelerationStructuresNV`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::Zeroable;
use cluster::layout::Struct;
use cluster::partitioned::structs::{BuildInfo, OperationInfo};
use cluster::partitioned::{Edit, Input, Instance, InstanceIndex, Operation, State};
use cluster::{Address, AddressRange};
use gpu::layer::AddressSpace;
use gpu::tell_once;
use parking_lot::Mutex;

use super::bounds::BoundsChecker;
use super::placed::{Built, PlacedStructures};
use super::sizes::{ALIGNMENT, MAX_PARTITION_COUNT, Sizes, build_flags};
use crate::builds::scratch::{CLOBBER_BYTE, warn_if_misaligned};
use crate::builds::top_level::builder::{LEAST_MAX_INSTANCE_COUNT, Target, TopLevelBuilder};
use crate::builds::top_level::instances;
use crate::builds::top_level::structures::RawInstance;
use crate::fault::{At, Cause, Fault};
use crate::hits::layout::CUSTOM_INDEX_MASK;
use crate::memory::access::Memory;

const NAME: &str = "partitioned TLAS build";
const SOURCE: &str = "srcAccelerationStructureData";
const DESTINATION: &str = "dstAccelerationStructureData";
const SCRATCH: &str = "scratchData";

#[derive(Clone, Copy)]
pub struct PartitionedBuild {
    pub input: Input,
    pub info: BuildInfo,
}

fn whole_build() -> String {
    NAME.to_owned()
}

/// Differs from that of every earlier build.
fn new_stamp() -> u128 {
    static BUILDS: AtomicU64 = AtomicU64::new(0);
    u128::from(u64::from_le_bytes(*b"PartTLAS")) << 64
        | u128::from(BUILDS.fetch_add(1, Ordering::Relaxed))
}

impl PartitionedBuild {
    pub fn run(
        &self,
        builder: &TopLevelBuilder<'_>,
        space: &Mutex<AddressSpace>,
        placed: &Mutex<PlacedStructures>,
        mut memory: Memory<'_>,
    ) -> Result<(), Fault> {
        self.check_limits().at(whole_build)?;
        let sizes = Sizes::new(builder.gpu, &builder.driver.profile, &self.input);
        let source = self.source(placed, &mut memory).at(whole_build)?;
        self.check_places(&sizes, source.as_ref(), &memory).at(whole_build)?;
        let before = source.map(|it| it.state).unwrap_or_default();
        let state = self.apply_operations(State::clone(&before), &mut memory)?;
        check_changed_instances(&before, &state, &mut memory)?;

        let top_level = self.info.destination.range(sizes.top_level);
        let stamp = new_stamp();
        let scratch = self.info.scratch;
        let clobbered = vec![CLOBBER_BYTE; sizes.scratch as usize];
        memory.write(SCRATCH, scratch, scratch, &clobbered).at(whole_build)?;
        memory
            .write(DESTINATION, top_level.start, top_level.end(), &stamp.to_le_bytes())
            .at(whole_build)?;
        let destination = {
            let space = space.lock();
            placed.lock().handle(&space, DESTINATION, top_level).at(whole_build)?
        };
        builder.structures.lock().note_size(destination, top_level.size);
        let target = Target {
            flags: build_flags(&self.input),
            geometry_flags: Default::default(),
            destination,
            source: None,
            scratch: None,
        };
        // Instances that were never written keep their places, so that shaders get the right indices.
        let count = state.instances().next_back().map_or(1, |(last, _)| last.0 + 1);
        instances::build_from(NAME, target, count, builder, &mut memory, |_, index| {
            let instance = state.instance(InstanceIndex(index));
            Ok(instance.map_or(RawInstance::zeroed(), |it| raw_instance(&state, it)))
        })?;
        memory.commit().at(whole_build)?;

        let mut placed = placed.lock();
        let mut structures = builder.structures.lock();
        structures.note_gone(top_level);
        placed.note_built(Built { top_level, stamp, state: Arc::new(state) }, &mut structures);
        Ok(())
    }

    fn check_limits(&self) -> Result<(), Cause> {
        let info = &self.input.info;
        if info.partition_count.saturating_add(info.max_in_global_partition) > MAX_PARTITION_COUNT {
            return Err(Cause::Other(
                "partitionCount plus maxInstanceInGlobalPartitionCount is above maxPartitionCount",
            ));
        }
        if info.instance_count > LEAST_MAX_INSTANCE_COUNT {
            return Err(Cause::Other("instanceCount does not fit in 24 bits"));
        }
        Ok(())
    }

    fn source(
        &self,
        placed: &Mutex<PlacedStructures>,
        memory: &mut Memory<'_>,
    ) -> Result<Option<Built>, Cause> {
        let Some(address) = self.info.source.non_null() else { return Ok(None) };
        let built = placed.lock().built_at(address).ok_or(Cause::NoPartitionedSource(address))?;
        let stamp: u128 = memory.read_value(SOURCE, address, built.top_level.end())?;
        if stamp == built.stamp {
            Ok(Some(built))
        } else {
            Err(Cause::NoPartitionedSource(address))
        }
    }

    fn check_places(
        &self,
        sizes: &Sizes,
        source: Option<&Built>,
        memory: &Memory<'_>,
    ) -> Result<(), Cause> {
        let BuildInfo { destination: address, scratch, operation_count, .. } = self.info;
        if !address.is_aligned(ALIGNMENT) {
            return Err(Cause::Misaligned { what: DESTINATION, address, alignment: ALIGNMENT });
        }
        warn_if_misaligned(SCRATCH, scratch, ALIGNMENT);
        warn_if_misaligned("srcInfosCount", operation_count, 4);
        let destination = (DESTINATION, address.range(sizes.whole));
        let scratch = (SCRATCH, scratch.range(sizes.scratch));
        for (what, range) in [destination, scratch] {
            memory.check_writable(what, range.start, range)?;
        }
        check_apart(destination, scratch)?;
        let Some(Built { top_level, .. }) = source else { return Ok(()) };
        let source = (SOURCE, top_level.start.range(top_level.size + u64::from(ALIGNMENT)));
        check_apart(source, scratch)?;
        if top_level.start == address { Ok(()) } else { check_apart(source, destination) }
    }

    fn apply_operations(&self, source: State, memory: &mut Memory<'_>) -> Result<State, Fault> {
        const INFO_SIZE: usize = OperationInfo::LAYOUT.size;
        let BuildInfo { operations, operation_count, .. } = self.info;
        let count: u32 =
            memory.read_value("srcInfosCount", operation_count, operation_count).at(whole_build)?;
        let mut edit = Edit::new(self.input, source);
        for index in 0..count {
            let place = || format!("{NAME}, operation {index}");
            let address = operations.offset(INFO_SIZE as u64 * u64::from(index));
            let bytes: [u8; INFO_SIZE] =
                memory.read_value("srcInfos", operations, address).at(place)?;
            let Operation { kind, records, .. } =
                Operation::new(&OperationInfo::read(&bytes)).at(place)?;
            edit.start(kind).at(place)?;
            let records =
                memory.gather_whole("argData", &records).at(|| format!("{NAME}, {kind}"))?;
            if let Err(found) = edit.apply(kind, &records) {
                return Err(found.mistake)
                    .at(|| format!("{NAME}, {kind}, record {}", found.record));
            }
        }
        edit.finish().at(whole_build)
    }
}

type NamedRange = (&'static str, AddressRange);

fn check_apart(first: NamedRange, second: NamedRange) -> Result<(), Cause> {
    if first.1.overlaps(second.1) { Err(Cause::Overlap(first.0, second.0)) } else { Ok(()) }
}

fn check_changed_instances(
    before: &State,
    after: &State,
    memory: &mut Memory<'_>,
) -> Result<(), Fault> {
    let mut bounds = BoundsChecker::default();
    let changed = after.instances().filter(|&(index, it)| before.instance(index) != Some(it));
    for (index, instance) in changed {
        if instance.was_written_disabled && instance.bottom_level != Address::NULL {
            tell_once!(
                "warning: {index} of a partitioned TLAS was written without a BLAS, so an update cannot enable it"
            );
        }
        bounds.check(memory, instance).at(|| format!("{NAME}, {index}"))?;
    }
    Ok(())
}

fn raw_instance(state: &State, instance: &Instance) -> RawInstance {
    RawInstance {
        transform: bytemuck::cast(state.world_transform(instance)),
        custom_index_and_mask: instance.custom_index & CUSTOM_INDEX_MASK
            | u32::from(instance.mask) << 24,
        hit_group_and_flags: instance.hit_group | u32::from(instance.flags) << 24,
        reference: instance.traced_bottom_level().unwrap_or_default().0,
    }
}
