//! The cases for ordinary BLAS, TLAS, copies and micromaps. See [`crate::cases`].

use cluster::check::Rule::{self, *};
use cluster::check::Severity;
use cluster::context::BuildContext;
use cluster::scene::structs::{BuildInfo, InstanceInfo};
use cluster::scene::{Instance, NO_INDICES};
use cluster::{Address, DeviceId, Event};
use fixtures::{INPUTS, POOL, SCRATCH, WILD};

use crate::builds::*;
use crate::cases::{Case, case, near_end, pick};
use crate::session::*;
use crate::{after, told};

type Change = fn(&mut Build, u32);

fn bottom_level(rule: Rule, change: Change) -> Case {
    case(rule, move |s, bad| _ = s.build(&[Build::bottom_level(0).with(|it| change(it, bad))]))
}

fn top_level(rule: Rule, change: Change) -> Case {
    case(rule, move |s, bad| _ = s.build(&[Build::top_level(0).with(|it| change(it, bad))]))
}

/// Builds with the change that is fine, and then updates in place with either.
fn update(rule: Rule, make: fn(u64) -> Build, change: Change) -> Case {
    case(rule, move |s, bad| {
        s.build(&[make(0).with(|it| change(it, 0))]);
        s.build(&[make(0).updating(0).with(|it| change(it, bad))]);
    })
}

fn set_float(instance: &mut Instance, index: usize, value: f32) {
    instance.0[4 * index..][..4].copy_from_slice(&value.to_le_bytes());
}

fn set_flags(instance: &mut Instance, flags: u32) {
    *instance = instance.with(InstanceInfo { flags, ..instance.info() });
}

fn move_to(build: &mut Build, to: Address) {
    build.to = to;
    build.context.destination = Some(to.range(NEEDS.structure));
}

fn geometry() -> Vec<Case> {
    vec![
        bottom_level(BuildMode, |it, bad| it.info.mode = 2 * bad),
        bottom_level(GenericBuild, |it, bad| it.info.level = 1 + bad),
        bottom_level(BuildPreferences, |it, bad| it.info.flags = pick(bad, [0x8, 0xc])),
        bottom_level(MicromapUpdateFlags, |it, bad| it.info.flags = pick(bad, [0x40, 0x140])),
        bottom_level(UnknownFlags, |it, bad| it.info.flags = 0x1000 << bad),
        bottom_level(UnknownFlags, |it, bad| it.geometries[0].flags = 3 + bad),
        bottom_level(BottomLevelGeometry, |it, bad| it.geometries[0].kind = 1 + bad),
        bottom_level(MixedGeometry, |it, bad| {
            it.geometries.push(it.geometries[0]);
            it.geometries[1].kind = bad;
        }),
        bottom_level(GeometryCount, |it, bad| {
            it.geometries = it.geometries.repeat(2 + bad as usize)
        }),
        bottom_level(PrimitiveCount, |it, bad| {
            it.range.count = 3 + bad;
            it.indices = it.indices.repeat(4);
        }),
        bottom_level(VertexDataAlignment, |it, bad| it.geometries[0].vertices.0 += 4 >> bad),
        bottom_level(IndexDataAlignment, |it, bad| it.geometries[0].indices.0 += 2 >> bad),
        bottom_level(TransformDataAlignment, |it, bad| {
            it.geometries[0].transform = INPUTS.start.offset(16 >> bad)
        }),
        bottom_level(MeshStrideAlignment, |it, bad| {
            it.geometries[0].vertex_stride = pick(bad, [16, 14])
        }),
        bottom_level(MeshStride, |it, bad| {
            it.geometries[0].vertex_stride = pick(bad, [(1 << 32) - 4, 1 << 32])
        }),
        bottom_level(MeshIndexType, |it, bad| {
            it.geometries[0].index_type = pick(bad, [0, 1_000_265_000])
        }),
        bottom_level(IndexOffset, |it, bad| it.range.offset = 2 >> bad),
        bottom_level(VertexOffset, |it, bad| {
            it.geometries[0].index_type = NO_INDICES;
            it.range.offset = 4 >> bad;
        }),
        bottom_level(TransformOffset, |it, bad| {
            it.geometries[0].transform = INPUTS.start;
            it.range.transform_offset = 16 >> bad;
        }),
        bottom_level(MaxVertexOfIndices, |it, bad| it.range.first_vertex = 1 + bad),
        bottom_level(MaxVertexWithoutIndices, |it, bad| {
            it.geometries[0].index_type = NO_INDICES;
            it.range.first_vertex = 1 + bad;
        }),
        // NaN in x makes the triangle inactive, and no index reaches the last vertex.
        bottom_level(NotFinite, |it, bad| it.vertices[pick(bad, [3, 4])] = f32::NAN),
        bottom_level(NotFinite, |it, bad| it.vertices[pick(bad, [11, 8])] = f32::NAN),
        bottom_level(NotFinite, |it, bad| {
            it.geometries[0].transform = INPUTS.start;
            it.transform[3] = pick(bad, [f32::MAX, f32::INFINITY]);
        }),
        case(MeshFormat, |s, bad| {
            s.device().vertex_formats.retain(|&it| bad == 0 || it != 103);
            s.build(&[Build::bottom_level(0).with(|it| it.geometries[0].vertex_format = 103)]);
        }),
        case(InputUsage, |s, bad| s.buffer("inputs").usage = pick(bad, [0x8_0000, 0x20])),
    ]
}

fn instances() -> Vec<Case> {
    vec![
        top_level(TopLevelGeometry, |it, bad| it.array.kind = 2 - bad),
        top_level(InstanceCount, |it, bad| it.instances = vec![it.instances[0]; 4 + bad as usize]),
        top_level(InstanceDataAlignment, |it, bad| it.array.data.0 += 16 >> bad),
        top_level(InstanceOffset, |it, bad| it.range.offset = 16 >> bad),
        top_level(PointerArrayAlignment, |it, bad| {
            it.array.has_pointers = true;
            it.pointers = vec![INPUTS.start; 2];
            it.array.data.0 += 8 >> bad;
        }),
        top_level(PointedInstanceAlignment, |it, bad| {
            it.array.has_pointers = true;
            it.pointers = vec![INPUTS.start, INPUTS.start.offset(16 >> bad)];
        }),
        top_level(NotFinite, |it, bad| {
            it.instances[0] = Instance::at_origin(Address::NULL);
            set_float(&mut it.instances[bad as usize], 7, f32::NAN);
        }),
        top_level(SingularTransform, |it, bad| {
            set_float(&mut it.instances[1], 5, pick(bad, [1e-30, 0.0]))
        }),
        top_level(UnknownFlags, |it, bad| set_flags(&mut it.instances[1], pick(bad, [0x1f, 0x40]))),
        case(DisabledMicromaps, |s, bad| {
            s.build(&[Build::bottom_level(1).with(|it| it.info.flags = pick(bad, [0x80, 0]))]);
            s.build(&[Build::top_level(0).with(|it| {
                it.instances[1] = Instance::at_origin(structure(1));
                set_flags(&mut it.instances[1], 0x20);
            })]);
        }),
        case(BuiltInSameCall, |s, bad| {
            s.build(&[Build::bottom_level(1)]);
            let top = s
                .build(&[Build::top_level(0)
                    .with(|it| it.instances[1] = Instance::at_origin(structure(1)))]);
            s.synchronise();
            s.queue(top).shares_call = bad == 1;
        }),
        case(StaleTopLevel, |s, bad| {
            let range = at(MESHES, u64::from(1 - bad)).range(4096);
            s.before(RAYS, Event::Released { device: DeviceId(0), range });
        }),
        case(StaleTopLevel, |s, bad| {
            let range = at(BOTTOM, bad.into()).range(4096);
            s.before(RAYS, Event::Released { device: DeviceId(0), range });
        }),
    ]
}

fn memory() -> Vec<Case> {
    let second_of_call = |rule, change: Change| {
        case(rule, move |s, bad| {
            s.build(&[Build::bottom_level(2)]);
            let first = Build::bottom_level(0).updating(2);
            s.build(&[first, Build::bottom_level(1).with(|it| change(it, bad))]);
        })
    };
    let nv = |rule, is_update: bool| {
        case(rule, move |s, bad| {
            s.build(&[Build::top_level(0)]);
            let build =
                if is_update { Build::top_level(0).updating(0) } else { Build::top_level(0) };
            let needed = if is_update { NEEDS.update_scratch } else { NEEDS.build_scratch };
            s.build(&[build.with(|it| {
                it.info.scratch = Address::NULL;
                it.context.scratch = Some(Address::NULL.range(needed - u64::from(bad)));
            })]);
        })
    };
    vec![
        bottom_level(CreatedSize, |it, bad| {
            it.context.destination = Some(it.to.range(1024 - u64::from(bad)))
        }),
        bottom_level(CreatedAsBottomLevel, |it, bad| {
            it.context.destination_type = Some(pick(bad, [2, 0]))
        }),
        top_level(CreatedAsTopLevel, |it, bad| {
            it.context.destination_type = Some(pick(bad, [2, 1]))
        }),
        bottom_level(DestinationMemory, |it, bad| move_to(it, near_end(POOL, 1024, bad, 256))),
        bottom_level(BuildScratchSize, |it, bad| {
            it.info.scratch = near_end(SCRATCH, 512, bad, 128)
        }),
        bottom_level(BuildScratchBuffer, |it, bad| {
            it.info.scratch = WILD;
            it.context.required =
                Some(cluster::host::BuildSizes { build_scratch: bad.into(), ..NEEDS });
        }),
        bottom_level(BuildScratchAlignment, |it, bad| it.info.scratch.0 += 128 >> bad),
        update(UpdateScratchSize, Build::bottom_level, |it, bad| {
            if it.info.mode == 1 {
                it.info.scratch = near_end(SCRATCH, 256, bad, 128);
            }
        }),
        update(UpdateScratchBuffer, Build::top_level, |it, bad| {
            it.info.scratch = pick(bad, [SCRATCH.start, WILD])
        }),
        nv(NvBuildScratch, false),
        nv(NvUpdateScratch, true),
        second_of_call(SharedScratch, |it, bad| it.info.scratch = SCRATCH.start.offset(256 >> bad)),
        second_of_call(SharedDestination, |it, bad| move_to(it, structure(0).offset(1024 >> bad))),
        second_of_call(DestinationOnSource, |it, bad| {
            move_to(it, structure(2).offset(1024 >> bad))
        }),
        second_of_call(BuildOnScratch, |it, bad| {
            it.info.scratch = structure(0).offset(1024 >> bad)
        }),
        second_of_call(ScratchOnSource, |it, bad| {
            it.info.scratch = structure(2).offset(1024 >> bad)
        }),
        case(SharedScratch, |s, bad| {
            s.build(&[Build::bottom_level(1)]);
            let top = s
                .build(&[Build::top_level(0).with(|it| it.info.scratch.0 += u64::from(128 * bad))]);
            s.synchronise();
            s.queue(top).shares_call = true;
        }),
        case(OverwrittenObject, |s, bad| {
            s.build(&[Build::bottom_level(1)
                .with(|it| it.info.scratch = at(MESHES, 0).offset(256 >> bad))]);
            s.build(&[Build::top_level(0)]);
        }),
    ]
}

fn updates() -> Vec<Case> {
    let of_bottom_level = |rule, change| update(rule, Build::bottom_level, change);
    let of_top_level = |rule, change| update(rule, Build::top_level, change);
    vec![
        case(UpdateWithoutSource, |s, bad| {
            s.build(&[Build::bottom_level(1)]);
            s.build(&[Build::bottom_level(0).updating(pick(bad, [1, 2]))]);
        }),
        case(UpdateLevel, |s, bad| {
            s.build(&[pick(bad, [Build::bottom_level(1), Build::top_level(1)])]);
            s.build(&[Build::bottom_level(0).updating(1)]);
        }),
        case(UpdateAliasing, |s, bad| {
            s.build(&[Build::bottom_level(0)]);
            s.build(&[Build::bottom_level(0)
                .updating(0)
                .with(|it| move_to(it, structure(0).offset(1024 >> bad)))]);
        }),
        case(UpdateNotAllowed, |s, bad| {
            s.build(&[Build::bottom_level(0).with(|it| it.info.flags = 1 - bad)]);
            s.build(&[Build::bottom_level(0).updating(0)]);
        }),
        of_bottom_level(UpdateFlags, |it, bad| it.info.flags |= 4 * bad),
        of_bottom_level(UpdateGeometryCount, |it, bad| {
            it.geometries = it.geometries.repeat(1 + bad as usize)
        }),
        of_bottom_level(UpdateGeometryType, |it, bad| it.geometries[0].kind = bad),
        of_bottom_level(UpdateGeometryFlags, |it, bad| it.geometries[0].flags = bad),
        of_bottom_level(UpdateVertexFormat, |it, bad| {
            it.geometries[0].vertex_format = pick(bad, [106, 109])
        }),
        of_bottom_level(UpdateMaxVertex, |it, bad| it.geometries[0].max_vertex = 3 - bad),
        of_bottom_level(UpdateIndexType, |it, bad| {
            it.geometries[0].index_type = pick(bad, [0, NO_INDICES])
        }),
        of_bottom_level(UpdateAddsTransform, |it, bad| {
            it.geometries[0].transform = pick(bad, [Address::NULL, INPUTS.start])
        }),
        of_bottom_level(UpdateDropsTransform, |it, bad| {
            it.geometries[0].transform = pick(bad, [INPUTS.start, Address::NULL])
        }),
        of_bottom_level(UpdateIndices, |it, bad| it.indices[4] = 2 + bad as u8),
        of_bottom_level(UpdateActivates, |it, bad| it.vertices[0] = pick(bad, [f32::NAN, 0.0])),
        of_bottom_level(UpdateDeactivates, |it, bad| it.vertices[0] = pick(bad, [0.0, f32::NAN])),
        of_top_level(UpdateActivates, |it, bad| {
            it.instances[1] = Instance::at_origin(pick(bad, [Address::NULL, at(MESHES, 0)]))
        }),
        of_top_level(UpdateDeactivates, |it, bad| {
            it.instances[1] = Instance::at_origin(pick(bad, [at(MESHES, 0), Address::NULL]))
        }),
        of_top_level(UpdatePrimitiveCount, |it, bad| it.instances.truncate(2 - bad as usize)),
    ]
}

fn copies_and_micromaps() -> Vec<Case> {
    let micromaps = |rule, change: fn(&mut Micromaps, u32)| {
        case(rule, move |s, bad| s.micromaps(|it| change(it, bad)))
    };
    vec![
        case(CopySource, |s, bad| _ = s.copy([at(MESHES, bad.into()), structure(0)], false)),
        case(CopyOverlap, |s, bad| {
            _ = s.copy([at(MESHES, 0), at(MESHES, u64::from(1 - bad))], false)
        }),
        case(CompactionNotAllowed, |s, bad| {
            s.build(&[Build::bottom_level(0).with(|it| it.info.flags = 2 >> bad)]);
            s.copy([structure(0), structure(1)], true);
        }),
        micromaps(MicromapSize, |it, bad| {
            it.context.destination = Some(structure(7).range(1024 - u64::from(bad)))
        }),
        micromaps(MicromapScratch, |it, bad| it.info.scratch = near_end(SCRATCH, 512, bad, 256)),
        micromaps(MicromapAlignment, |it, bad| it.info.data.0 += 256 >> bad),
        micromaps(MicromapUsageFormat, |it, bad| it.usage.format = 2 + bad),
        micromaps(MicromapFormat, |it, bad| it.triangle.format = 2 + bad),
        micromaps(ConflictingFlags, |it, bad| it.info.flags = 2 + bad),
    ]
}

pub fn all() -> Vec<Case> {
    [geometry(), instances(), memory(), updates(), copies_and_micromaps()]
        .into_iter()
        .flatten()
        .collect()
}

#[test]
fn a_finding_on_an_instance_or_a_geometry_names_it() {
    let nan = told(NotFinite, |s| {
        s.build(&[Build::top_level(0).with(|it| set_float(&mut it.instances[1], 0, f32::NAN))]);
    });
    assert!(
        nan.contains("command 9 (build_top_level), record 0: transform of instance 1 is [[NaN, "),
        "{nan}"
    );
    let first_vertex = told(MaxVertexOfIndices, |s| {
        s.build(&[
            Build::bottom_level(0),
            Build::bottom_level(1).with(|it| it.range.first_vertex = 400),
        ]);
    });
    assert!(
        first_vertex.ends_with("record 1: maxVertex of geometry 0 is 3; it has to be at least 402: firstVertex, 400, plus the highest index, 2"),
        "{first_vertex}"
    );
}

#[test]
fn without_a_context_equal_scratch_and_an_update_of_the_only_top_level_are_still_errors() {
    let without_context = |build: Build| build.with(|it| it.context = BuildContext::default());
    let shared = told(SharedScratch, |s| {
        let second = Build::bottom_level(1).with(|it| it.info.scratch = SCRATCH.start);
        s.build(&[Build::bottom_level(0), second].map(without_context));
    });
    assert!(
        shared.starts_with("error: frame 10, command 9 (build_bottom_level), record 1"),
        "{shared}"
    );

    let updated_at = |to: Address| {
        let findings = after(|s| {
            s.record(TOP, |it: &mut BuildInfo| it.flags = ALLOW_UPDATE);
            let build = without_context(Build::top_level(0)).with(|it| it.to = to);
            s.build(std::slice::from_ref(&build));
            s.build(&[build.with(|it| {
                it.info.mode = 1;
                it.instances.pop();
            })]);
        });
        Vec::from_iter(findings.iter().map(|it| (it.rule, it.severity)))
    };
    assert_eq!(updated_at(at(TOP, 0)), [(UpdatePrimitiveCount, Severity::Error)]);
    assert_eq!(updated_at(structure(0)), [(UpdatePrimitiveCount, Severity::Warning)]);
}

#[test]
fn a_bottom_level_that_is_built_again_in_place_leaves_its_top_level_usable() {
    let findings = after(|s| {
        s.build(&[Build::bottom_level(0).with(|it| move_to(it, at(MESHES, 0)))]);
        let rays = s.made(RAYS).clone();
        s.append(cluster::Operation::TraceRays, vec![rays]);
    });
    assert_eq!(findings, []);
}

#[test]
fn rays_after_the_only_top_level_is_freed_get_a_warning() {
    let freed = told(StaleTopLevel, |s| {
        s.before(RAYS, Event::Released { device: DeviceId(0), range: at(TOP, 0).range(4096) })
    });
    assert!(freed.starts_with("warning") && freed.ends_with("freed before command 8)"), "{freed}");
}
