//! The cases for the alignment, flags and room of cluster commands that no numbered rule covers. See
//! [`crate::cases`].

use cluster::check::Rule::{self, *};
use cluster::check::Severity;
use cluster::host::BuildSizes;
use cluster::records::{BottomLevelInfo, InstantiateInfo, TriangleInfo};
use cluster::{Address, DeviceId, Event, Mode, Operation, Source};
use fixtures::{INPUTS, POOL, SCRATCH, TestRecord, floats, place_of, triangles};

use crate::builds::structure;
use crate::cases::{Case, case, near_end, pick};
use crate::session::*;
use crate::{after, told};

/// Appends a CLAS that names the micromap array, with this index for its triangle.
fn cluster_with_micromaps(s: &mut Session, index: u32, skew: u64) {
    s.micromaps(|_| {});
    let record =
        triangles(Operation::BuildCluster, 0, at(30, 0)).change(|it: &mut TriangleInfo| {
            it.micromap_array = structure(7);
            it.micromap_index_type = 4;
            it.micromap_index_buffer = INPUTS.start.offset(skew);
        });
    let record = record.with(Source::MicromapIndices, index.to_le_bytes().into());
    let command = s.append(Operation::BuildCluster, vec![record]);
    s.command(command, |it| it.header.parameters.input.flags = 0x1000);
}

/// 200 clusters that are 1 wide, but for those in `wide`, which are this wide.
fn clusters_of_widths(wide: std::ops::Range<u32>, width: f32) -> Vec<TestRecord> {
    let cluster = |id: u32| {
        let x = if wide.contains(&id) { width } else { 1.0 };
        triangles(Operation::BuildCluster, id, place_of(id))
            .with(Source::Vertices, floats([0.0, 0.0, 0.0, x, 0.0, 0.0, 0.0, 1.0, 0.0]))
    };
    (0..200).map(cluster).collect()
}

fn alignment() -> Vec<Case> {
    let member = |command, change: fn(&mut TriangleInfo, u32)| {
        case(MisalignedArray, move |s, bad| s.record(command, |it| change(it, bad)))
    };
    let host = |change: fn(&mut cluster::host::CommandsInfo, u64)| {
        case(MisalignedArray, move |s, bad| s.host(CLUSTERS, move |it| change(it, bad.into())))
    };
    vec![
        member(CLUSTERS, |it, bad| it.vertex_buffer.0 += 4 >> bad),
        member(TEMPLATES, |it, bad| it.vertex_buffer.0 += 4 >> bad),
        case(MisalignedArray, |s, bad| {
            s.record(CLUSTERS, |it: &mut TriangleInfo| {
                it.index_type = 2;
                it.index_buffer.0 += 2 >> bad;
            });
            s.array(CLUSTERS, Source::Indices, vec![0, 0, 1, 0, 2, 0]);
        }),
        case(MisalignedArray, |s, bad| {
            s.record(CLUSTERS, |it: &mut TriangleInfo| {
                it.geometry_buffer = INPUTS.start.offset(4 >> bad)
            });
            s.array(CLUSTERS, Source::GeometryWords, vec![0; 4]);
        }),
        case(MisalignedArray, |s, bad| cluster_with_micromaps(s, 0, 4 >> bad)),
        case(MisalignedArray, |s, bad| {
            s.record(INSTANCES, |it: &mut InstantiateInfo| it.vertex_buffer.0 += 4 >> bad)
        }),
        case(MisalignedArray, |s, bad| {
            s.record(INSTANCES, |it: &mut InstantiateInfo| it.vertex_stride = pick(bad, [16, 14]))
        }),
        case(MisalignedArray, |s, bad| {
            s.record(BOTTOM, |it: &mut BottomLevelInfo| it.references.0 += 8 >> bad)
        }),
        host(|it, bad| it.infos.0 += 8 >> (2 * bad)),
        host(|it, bad| it.addresses.0 += 8 >> bad),
        host(|it, bad| it.addresses_stride = 16 - 4 * bad),
        host(|it, bad| it.sizes.0 += 4 >> bad),
        host(|it, bad| {
            it.resolution_flags = 0x20;
            it.count.0 += 8 >> bad;
        }),
    ]
}

pub fn all() -> Vec<Case> {
    let flags = |rule, both: [u32; 2]| {
        case(rule, move |s, bad| {
            s.command(BOTTOM, move |it| it.header.parameters.input.flags = pick(bad, both))
        })
    };
    let mut cases = vec![
        flags(ConflictingFlags, [0x8, 0xc]),
        flags(UnknownFlags, [0x1000, 0x2000]),
        case(UnknownFlags, |s, bad| {
            s.record(CLUSTERS, |it: &mut TriangleInfo| it.cluster_flags = 1 + bad)
        }),
        case(UnknownFlags, |s, bad| s.host(CLUSTERS, move |it| it.resolution_flags = 0x20 << bad)),
        case(MicromapIndex, |s, bad| cluster_with_micromaps(s, pick(bad, [u32::MAX, 1]), 0)),
        case(StaleBottomLevel, |s, bad| {
            cluster_with_micromaps(s, 0, 0);
            s.append(
                Operation::BuildBottomLevel,
                vec![fixtures::bottom_level(&[at(30, 0)], at(31, 0))],
            );
            let instances = [cluster::scene::Instance::at_origin(at(31, 0))];
            let top = s.append(
                Operation::BuildTopLevel,
                vec![fixtures::top_level(&instances, at(TOP, 0))],
            );
            let range = structure(pick(bad, [6, 7])).range(1024);
            s.before(top, Event::Released { device: DeviceId(0), range });
        }),
        case(QueryMode, |s, bad| {
            s.implicit(BOTTOM, at(BOTTOM, 0));
            let mode = pick(bad, [Mode::Implicit, Mode::ComputeSizes]);
            s.query(BOTTOM, [512, 0, 0], move |it| it.header.parameters.input.mode = mode);
            s.hang_in(BOTTOM);
        }),
        // The scratch of a move reaches the CLAS behind it, and a BLAS then names that.
        case(OverwrittenObject, |s, bad| {
            s.query(MOVES, [256, 0, 256 + u64::from(bad)], |_| {});
            s.host(MOVES, |it| it.scratch = Address(at(CLUSTERS, 1).0 - 256));
            s.instances(&[]);
            s.append(
                Operation::BuildBottomLevel,
                vec![fixtures::bottom_level(&[at(CLUSTERS, 1)], at(31, 0))],
            );
        }),
        case(ScratchSize, |s, bad| {
            let build_scratch = SCRATCH.size + u64::from(bad);
            s.context(CLUSTERS).required = Some(BuildSizes { build_scratch, ..Default::default() });
        }),
        case(OversizedCluster, |s, bad| {
            s.append(Operation::BuildCluster, clusters_of_widths(77..78, 50.0 + bad as f32));
        }),
    ];
    cases.extend(alignment());
    cases
}

fn rules_after(change: impl FnOnce(&mut Session)) -> Vec<(Rule, Severity)> {
    after(change).iter().map(|it| (it.rule, it.severity)).collect()
}

#[test]
fn one_far_vertex_is_named_by_its_record_and_many_give_a_handful_of_lines() {
    let one = told(OversizedCluster, |s| {
        _ = s.append(Operation::BuildCluster, clusters_of_widths(77..78, 4000.0))
    });
    assert!(
        one.contains("record 77: the width of the cluster is 4000.0, or 4000.0 times"),
        "{one}"
    );
    let many = rules_after(|s| {
        for _ in 0..20 {
            s.append(Operation::BuildCluster, clusters_of_widths(0..60, 4000.0));
        }
    });
    assert_eq!(many, [(OversizedCluster, Severity::Advice); 3]);
}

#[test]
fn a_size_that_was_not_written_comes_from_a_like_record_or_else_a_query() {
    let again_with_room = |room: u64| {
        move |s: &mut Session| {
            let record = triangles(Operation::BuildCluster, 0, near_end(POOL, room, 0, 0));
            let command = s.append(Operation::BuildCluster, vec![record]);
            s.command(command, |it| it.sizes.clear());
        }
    };
    assert_eq!(rules_after(again_with_room(256)), []);
    let like = told(DestinationSize, again_with_room(128));
    assert!(
        like.starts_with("warning") && like.ends_with("a like record of command 0 took 256 bytes)"),
        "{like}"
    );

    let first_command = |each: u64| {
        move |s: &mut Session| {
            s.made(CLUSTERS).to = near_end(POOL, 128, 0, 0);
            s.query(CLUSTERS, [each, 0, 0], |_| {});
            s.hang_in(CLUSTERS);
        }
    };
    assert_eq!(rules_after(first_command(128)), []);
    let asked = told(DestinationSize, first_command(768));
    assert!(asked.contains("record 1: the room at the destination is 128 bytes"), "{asked}");

    let crowded = rules_after(|s| {
        let records =
            [0, 128].map(|offset| triangles(Operation::BuildCluster, 0, at(30, 0).offset(offset)));
        let command = s.append(Operation::BuildCluster, records.into());
        s.command(command, |it| it.sizes.clear());
    });
    assert_eq!(crowded, [(DestinationOverlap, Severity::Warning)]);
}

#[test]
fn an_upper_bound_is_not_held_against_a_program_that_knows_its_sizes() {
    let findings = rules_after(|s| {
        let record = triangles(Operation::BuildCluster, 0, near_end(POOL, 128, 0, 0));
        let command = s.append(Operation::BuildCluster, vec![record]);
        s.query(command, [768, 0, 0], |_| {});
        s.command(command, |it| {
            it.sizes.clear();
            it.header.parameters.input.flags = 0;
        });
    });
    assert_eq!(findings, []);
}

#[test]
fn scratch_goes_by_the_query_with_the_same_limits_in_another_mode() {
    let findings = rules_after(|s| {
        s.query(CLUSTERS, [512, SCRATCH.size, 0], |it| {
            it.header.parameters.input.mode = Mode::Implicit
        });
        s.query(CLUSTERS, [512, 2 * SCRATCH.size, 0], |it| {
            it.header.parameters.input.max_count = 1000
        });
    });
    assert_eq!(findings, []);
}

#[test]
fn one_fact_is_one_finding_that_names_what_it_means() {
    let misaligned = rules_after(|s| s.host(CLUSTERS, |it| it.scratch.0 += 64));
    assert_eq!(misaligned, [(ScratchAlignment, Severity::Error)]);
    let usage = told(DestinationBuffer, |s| s.buffer("pool").usage = 0x20);
    assert!(usage.contains(": the destination is in buffer \"pool\""), "{usage}");
}

#[test]
fn a_trace_that_ends_before_its_first_top_level_gets_no_advice_on_pipelines() {
    let events = Session::new().events();
    let is_of_scene =
        |event: &&Event| matches!(event, Event::Command(it) if it.header.index.0 >= TOP as u64);
    let before_top_level: Vec<_> = events.iter().filter(|it| !is_of_scene(it)).cloned().collect();
    assert!(before_top_level.iter().any(|it| matches!(it, Event::Pipeline(_))));
    assert_eq!(fixtures::check(&before_top_level), []);
}
