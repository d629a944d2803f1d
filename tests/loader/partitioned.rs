//! `VK_NV_partitioned_acceleration_structure` under emulation.

use crate::harness::{Case, LOST, Ran};

fn with_mistake(variant: &str) -> Ran {
    Ran::of(&mut Case::new().around("emulate", &format!("partitioned_mistake {variant}")))
}

/// Each line is a variant, and after a space what the layer says of it. `..` stands for any text.
fn assert_each_loses_the_device(table: &str) {
    for (variant, message) in table.lines().map(|it| it.trim().split_once(' ').unwrap()) {
        let said = with_mistake(variant).exits(LOST).stderr;
        let mut rest = said.split_once("lost in partitioned TLAS build").expect(&said).1;
        for part in message.split("..") {
            rest = rest.split_once(part).unwrap_or_else(|| panic!("{variant}: {said}")).1;
        }
    }
}

#[test]
fn rays_hit_what_brute_force_does_after_each_build_and_through_each_descriptor() {
    let all = [
        "first build, and a copy",
        "translations in place",
        "updates into another",
        "all operations in place",
        "no source, over an old one",
        "short table",
        "long table",
        "set",
        "set template",
        "push",
        "push 2",
        "push template",
        "push template 2",
        "descriptor buffer",
        "an update after the long table",
    ];
    let printed = Ran::of(&mut Case::new().around("emulate", "partitioned_hits")).succeeds().stdout;
    assert_eq!(printed.lines().collect::<Vec<_>>(), all);
}

#[test]
fn sound_builds_pass_with_a_stride_of_0_and_without_the_cluster_extension() {
    for variant in ["none", "packed", "no-clusters"] {
        with_mistake(variant).succeeds();
    }
}

#[test]
fn an_update_of_a_disabled_instance_gets_a_warning() {
    with_mistake("update-disabled")
        .exits(0)
        .says("instance 4 of a partitioned TLAS was written without a BLAS");
}

#[test]
fn a_bad_record_loses_the_device_and_is_named() {
    assert_each_loses_the_device(
        "instance-index write_instance, record 1: instanceIndex is 8, ..instanceCount, which is 8
        instance-twice write_instance, record 1: an earlier record ..names instance 2 too
        partition-index write_instance, record 1: partitionIndex is 3, ..partitionCount, which is 3
        mask record 1: instanceMask is 0x100, which does not fit in 8 bits
        hit-group record 1: instanceContributionToHitGroupIndex is 0x1000000
        flags record 1: instanceFlags has the unknown bits 0x20
        inverted-bounds record 1: explicitAABB, from [-20.0, 21.0, -20.0] ..is not a valid box
        outside-bounds instance 3: the transform takes the vertex ..outside explicitAABB
        blas instance 3: ..0x123456789000
        full-partition partition 0 has 4 instances, and maxInstancePerPartitionCount is 3
        full-global the global partition has ..maxInstanceInGlobalPartitionCount is 0
        update-index update_instance, record 0: instanceIndex is 8
        update-hit-group update_instance, record 0: instanceContributionToHitGroupIndex
        update-unwritten update_instance, record 0: instance 5 has never been written
        update-unbounded instance 0 was written without ENABLE_EXPLICIT_BOUNDING_BOX
        translation-index write_partition_translation, record 1: partitionIndex is 3
        translation-twice record 1: an earlier record ..names partition 0 too
        translation-off record 0: enablePartitionTranslation is not set",
    );
}

#[test]
fn a_bad_operation_or_address_loses_the_device_and_is_named() {
    assert_each_loses_the_device(
        "unknown-operation operation 1: opType is 3
        operation-twice operation 2: an earlier operation has the same opType
        records write_instance: element 0 of argData, at 0x123456789000, is outside every live buffer
        count srcInfosCount, 4 bytes at ..is outside every live buffer
        operations operation 0: srcInfos, 24 bytes at 0x123456789000
        partition-count is above maxPartitionCount
        instance-count instanceCount does not fit in 24 bits
        never-built srcAccelerationStructureData, ..is not a partitioned TLAS
        overwritten srcAccelerationStructureData, ..has been overwritten
        freed srcAccelerationStructureData, ..is not a partitioned TLAS
        misaligned dstAccelerationStructureData, ..is not a multiple of 256
        small dstAccelerationStructureData, ..overruns the buffer \"small\"
        overlap srcAccelerationStructureData overlaps dstAccelerationStructureData
        scratch scratchData, ..is outside every live buffer
        scratch-in-source srcAccelerationStructureData overlaps scratchData
        scratch-in-destination dstAccelerationStructureData overlaps scratchData",
    );
}
