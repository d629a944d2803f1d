//! What the loader tests cannot reach with one `input`.

use super::structs::{FlagsInfo, InputInfo, UpdateInstance, WriteInstance};
use super::*;
use crate::identities::Address;
use crate::vk::layout::Struct;

fn input(instance_count: u32, partition_count: u32) -> Input {
    let info =
        InputInfo { instance_count, partition_count, max_in_partition: 1, ..Default::default() };
    Input::new(info, FlagsInfo::default())
}

/// Each of `writes` is an instance, its partition and its BLAS.
fn written(input: Input, source: State, writes: &[(u32, u32, u64)]) -> Result<State, Mistake> {
    let mut edit = Edit::new(input, source);
    for &(index, partition, address) in writes {
        let bottom_level = Address(address);
        let record = WriteInstance { index, partition, bottom_level, ..Default::default() };
        edit.apply(OperationKind::WriteInstance, &record.to_bytes()).map_err(|it| it.mistake)?;
    }
    edit.finish()
}

#[test]
fn full_partitions_can_swap_their_instances() {
    let first = written(input(2, 2), State::default(), &[(0, 0, 256), (1, 1, 256)]).unwrap();
    let second = written(input(2, 2), first, &[(0, 1, 256), (1, 0, 256)]).unwrap();
    let partitions: Vec<_> = second.instances().map(|(_, it)| it.partition.0).collect();
    assert_eq!(partitions, [1, 0]);
}

#[test]
fn a_smaller_input_drops_instances_but_strands_none() {
    let first = written(input(2, 2), State::default(), &[(0, 0, 256), (1, 1, 256)]).unwrap();
    assert_eq!(written(input(1, 1), first.clone(), &[]).unwrap().instances().count(), 1);
    assert_eq!(
        written(input(2, 1), first, &[]).unwrap_err().to_string(),
        "instance 1 of the source is in partition 1, and partitionCount is 1"
    );
}

#[test]
fn an_instance_written_without_a_blas_takes_no_room_and_stays_disabled() {
    let first = written(input(2, 1), State::default(), &[(0, 0, 256), (1, 0, 0)]).unwrap();
    let mut edit = Edit::new(input(2, 1), first);
    let update = UpdateInstance { index: 1, hit_group: 0, bottom_level: Address(256) };
    edit.apply(OperationKind::UpdateInstance, &update.to_bytes()).unwrap();
    let state = edit.finish().unwrap();
    let traced: Vec<_> = state.instances().map(|(_, it)| it.traced_bottom_level()).collect();
    assert_eq!(traced, [Some(Address(256)), None]);
}
