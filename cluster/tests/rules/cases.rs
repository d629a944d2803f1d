//! For each rule, a change to the session that breaks it when `bad` is 1, and just keeps it when it is 0.

use cluster::check::Rule::{self, *};
use cluster::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use cluster::scene::NO_INDICES;
use cluster::scene::structs::TraceInfo;
use cluster::{Address, DeviceId, Event, Mode, Source};
use fixtures::{ARRAYS, INPUTS, POOL, SCRATCH, WILD, floats};

use crate::session::*;

pub type Case = (Rule, Box<dyn Fn(&mut Session, u32)>);

pub fn case(rule: Rule, change: impl Fn(&mut Session, u32) + 'static) -> Case {
    (rule, Box::new(change))
}

pub fn pick<T>(bad: u32, [fine, wrong]: [T; 2]) -> T {
    if bad == 0 { fine } else { wrong }
}

/// An address with this many bytes of its buffer left, or one fewer `step`.
pub fn near_end(buffer: cluster::AddressRange, bytes: u64, bad: u32, step: u64) -> Address {
    Address(buffer.end().0 - bytes + step * u64::from(bad))
}

fn host() -> Vec<Case> {
    let feature = |rule| {
        case(rule, |s, bad| {
            s.device().has_feature = bad == 0;
            s.query(CLUSTERS, [256, 256, 0], |_| {});
        })
    };
    let usage = |rule, buffer: &'static str, bit: u64| {
        case(rule, move |s, bad| {
            s.implicit(MOVES, at(MOVES, 0));
            s.buffer(buffer).usage = pick(bad, [bit | 0x8_0020, !bit]);
        })
    };
    let scratch_alignment = |rule, resolution_flags| {
        case(rule, move |s, bad| {
            s.host(CLUSTERS, move |it| {
                it.scratch.0 += pick(bad, [256, 128]);
                it.resolution_flags = resolution_flags;
            })
        })
    };
    vec![
        feature(FeatureForQuery),
        feature(FeatureForCommand),
        feature(FeatureForPipeline),
        case(VertexFormat, |s, bad| {
            s.triangle_limits(CLUSTERS, move |it| it.vertex_format = pick(bad, [109, 107]))
        }),
        case(MaxTriangles, |s, bad| {
            s.triangle_limits(CLUSTERS, move |it| it.max_triangles = 256 + bad)
        }),
        case(MaxVertices, |s, bad| {
            s.triangle_limits(CLUSTERS, move |it| it.max_vertices = 256 + bad)
        }),
        case(MinTruncation, |s, bad| {
            s.triangle_limits(INDICES, move |it| it.min_truncate_bits = 32 + bad)
        }),
        case(QueriedCount, |s, bad| {
            s.query(CLUSTERS, [0; 3], move |it| it.header.parameters.input.max_count -= bad)
        }),
        case(ScratchSize, |s, bad| {
            s.query(CLUSTERS, [256, SCRATCH.size + u64::from(bad), 0], |_| {})
        }),
        case(MoveScratch, |s, bad| s.query(MOVES, [256, 0, SCRATCH.size + u64::from(bad)], |_| {})),
        scratch_alignment(ScratchAlignment, 0),
        scratch_alignment(ScratchAlignmentOfCommand, 0x2),
        case(ScratchAddress, |s, bad| {
            s.query(CLUSTERS, [256, bad.into(), 0], |_| {});
            s.host(CLUSTERS, |it| it.scratch = Address::NULL);
        }),
        case(CountAboveMaximum, |s, bad| {
            s.command(CLUSTERS, move |it| it.header.stored_count = Some(2 + bad))
        }),
        case(CountAlignment, |s, bad| s.host(CLUSTERS, move |it| it.count.0 += pick(bad, [4, 2]))),
        case(CountBuffer, |s, bad| {
            s.host(CLUSTERS, move |it| it.count = pick(bad, [Address::NULL, WILD]))
        }),
        case(TooFewRecords, |s, bad| {
            s.host(CLUSTERS, move |it| it.infos = near_end(ARRAYS, 128, bad, 8))
        }),
        case(InfosBuffer, |s, bad| {
            s.host(CLUSTERS, move |it| it.infos = pick(bad, [INPUTS.start.offset(4096), WILD]))
        }),
        case(InfosStride, |s, bad| {
            s.host(CLUSTERS, move |it| it.infos_stride = pick(bad, [0, 56]))
        }),
        case(MoveStride, |s, bad| s.host(MOVES, move |it| it.infos_stride = pick(bad, [8, 0]))),
        case(AddressesStride, |s, bad| {
            s.host(CLUSTERS, move |it| it.addresses_stride = pick(bad, [8, 4]))
        }),
        case(SizesStride, |s, bad| s.host(CLUSTERS, move |it| it.sizes_stride = pick(bad, [4, 2]))),
        case(RegionSize, |s, bad| {
            s.host(CLUSTERS, move |it| it.infos_size = ARRAYS.size / 4 + 56 * u64::from(bad))
        }),
        case(AddressesAddress, |s, bad| {
            s.mode(MOVES, pick(bad, [Mode::ComputeSizes, Mode::Explicit]));
            s.host(MOVES, |it| it.addresses = Address::NULL);
        }),
        case(AddressesBuffer, |s, bad| {
            s.implicit(MOVES, at(MOVES, 0));
            s.host(MOVES, move |it| it.addresses = pick(bad, [Address::NULL, WILD]));
        }),
        case(SizesAddress, |s, bad| {
            s.mode(MOVES, pick(bad, [Mode::Explicit, Mode::ComputeSizes]));
            s.host(MOVES, |it| it.sizes = Address::NULL);
        }),
        case(OutOfBounds, |s, bad| {
            s.host(CLUSTERS, move |it| it.addresses = near_end(ARRAYS, 16, bad, 8))
        }),
        usage(ScratchUsage, "scratch", 0x20),
        usage(ImplicitUsage, "pool", 0x10_0000),
    ]
}

fn destinations() -> Vec<Case> {
    let to =
        |rule, places: [Address; 2]| case(rule, move |s, bad| s.made(MOVES).to = pick(bad, places));
    let scratch_in_pool = |s: &mut Session, command, start: Address| {
        s.query(command, [512, 4096, 0], |_| {});
        s.host(command, move |it| it.scratch = start);
    };
    let aligned = |rule, command, alignment: u64| {
        case(rule, move |s, bad| {
            s.command(command, move |it| it.addresses[1].0 += alignment >> bad);
            s.references(&[at(CLUSTERS, 0)]);
            // Nothing that follows may name the object.
            (INSTANCES..=MOVES)
                .filter(|&it| it > command)
                .for_each(|it| s.command(it, |it| *it = it.select(&[])));
            s.instances(&[]);
        })
    };
    vec![
        to(DestinationBuffer, [at(MOVES, 5), WILD]),
        to(DestinationSize, [0, 1].map(|bad| near_end(POOL, 256, bad, 128))),
        to(DestinationOverlap, [256, 128].map(|it| at(MOVES, 0).offset(it))),
        to(DestinationAlignment, [128, 64].map(|it| at(MOVES, 1).offset(it))),
        aligned(ClusterAlignment, CLUSTERS, 128),
        aligned(TemplateAlignment, TEMPLATES, 32),
        aligned(InstanceAlignment, INSTANCES, 128),
        case(ImplicitAlignment, |s, bad| s.implicit(MOVES, at(MOVES, 0).offset(128 >> bad))),
        case(ImplicitAddress, |s, bad| {
            s.mode(MOVES, pick(bad, [Mode::Explicit, Mode::Implicit]));
            s.host(MOVES, |it| it.implicit_data = WILD);
        }),
        case(ImplicitSize, |s, bad| {
            s.implicit(BOTTOM, near_end(POOL, 1024, 0, 0));
            s.query(BOTTOM, [1024 + u64::from(bad), 0, 0], |_| {});
            s.instances(&[]);
        }),
        case(ImplicitMoveSize, |s, bad| s.implicit(MOVES, near_end(POOL, 512, bad, 128))),
        case(MovedBytes, |s, bad| s.move_limits(move |it| it.max_bytes = 512 - u64::from(bad))),
        case(DestinationOnScratch, move |s, bad| {
            scratch_in_pool(s, MOVES, Address(at(MOVES, 0).0 - 4096 + 256 * u64::from(bad)))
        }),
        case(ImplicitOnScratch, move |s, bad| {
            s.implicit(MOVES, at(MOVES, 0));
            scratch_in_pool(s, MOVES, at(MOVES, 0).offset(512 >> bad));
        }),
        case(InputOverlap, |s, bad| {
            s.record(CLUSTERS, |it: &mut TriangleInfo| {
                it.vertex_buffer = at(CLUSTERS, 0).offset(256 - 4 * u64::from(bad))
            })
        }),
        case(InputOverlap, |s, bad| {
            s.host(MOVES, move |it| it.sizes = at(MOVES, 0).offset(256 - 4 * u64::from(bad)))
        }),
        case(MoveOverlap, |s, bad| {
            s.made(MOVES).to = at(INSTANCES, 0);
            s.move_limits(move |it| it.no_overlap = bad == 1);
        }),
    ]
}

/// The rules that CLAS and templates both have, in the order of this function.
fn triangles(command: usize, rules: [Rule; 10]) -> Vec<Case> {
    let member = |rule, change: fn(&mut TriangleInfo, u32)| {
        case(rule, move |s, bad| s.record(command, |it| change(it, bad)))
    };
    let generous = move |s: &mut Session| {
        [command, INSTANCES].into_iter().for_each(|it| {
            s.triangle_limits(it, |it| {
                (it.max_triangles, it.max_vertices, it.max_geometry_index) = (256, 256, 0xff_ffff)
            })
        })
    };
    vec![
        member(rules[0], |it, bad| it.cluster_id.0 = u32::MAX - 1 + bad),
        case(rules[1], move |s, bad| {
            generous(s);
            s.record(command, |it: &mut TriangleInfo| it.triangle_count = 256 + bad);
            s.array(command, Source::Indices, [0, 1, 2].repeat(256 + bad as usize));
        }),
        case(rules[2], move |s, bad| {
            generous(s);
            s.record(command, |it: &mut TriangleInfo| it.vertex_count = 256 + bad);
        }),
        member(rules[3], |it, bad| it.index_type = pick(bad, [1, 3])),
        member(rules[4], |it, bad| {
            it.micromap_index_buffer = pick(bad, [Address::NULL, INPUTS.start])
        }),
        member(rules[5], |it, bad| it.truncate_bits = 32 + bad),
        case(rules[5], move |s, bad| {
            s.triangle_limits(command, move |it| it.min_truncate_bits = bad)
        }),
        case(rules[6], move |s, bad| {
            s.record(command, |it: &mut TriangleInfo| {
                (it.index_type, it.index_stride) = (2, 4 - bad)
            });
            s.array(command, Source::Indices, vec![0, 0, 1, 0, 2, 0]);
        }),
        member(rules[7], |it, bad| it.vertex_stride = 16 + bad),
        case(rules[8], move |s, bad| {
            generous(s);
            s.record(command, |it: &mut TriangleInfo| {
                (it.base_geometry_index, it.geometry_buffer) = (0xff_fff0, INPUTS.start)
            });
            s.array(command, Source::GeometryWords, pick(bad, [14_u32, 16]).to_le_bytes().into());
        }),
        case(rules[9], move |s, bad| {
            s.record(command, |it: &mut TriangleInfo| it.micromap_array = POOL.start);
            s.command(command, move |it| {
                it.header.parameters.input.flags = pick(bad, [0x1000, 0x80])
            });
        }),
        member(GeometryReserved, |it, bad| {
            (it.base_geometry_flags, it.base_geometry_reserved) = (7, bad)
        }),
        case(GeometryReserved, move |s, bad| {
            s.record(command, |it: &mut TriangleInfo| it.geometry_buffer = INPUTS.start);
            s.array(command, Source::GeometryWords, (1_u32 << (29 - bad)).to_le_bytes().into());
        }),
        member(HeavyTruncation, |it, bad| it.truncate_bits = 23 + bad),
        member(VertexCount, |it, bad| it.vertex_count = 3 - bad),
        member(DeclaredLimit, |it, bad| it.vertex_count = 8 + bad),
        member(DeclaredLimit, |it, bad| it.base_geometry_index = 100 + bad),
        case(DeclaredLimit, move |s, bad| {
            s.triangle_limits(command, move |it| it.max_triangles = 1 - bad)
        }),
        case(DeclaredLimit, move |s, bad| {
            s.triangle_limits(command, move |it| it.max_total_triangles = 2 - bad)
        }),
        case(DeclaredLimit, move |s, bad| {
            s.triangle_limits(command, move |it| it.max_total_vertices = 6 - bad)
        }),
        case(DeclaredLimit, move |s, bad| {
            s.record(command, |it: &mut TriangleInfo| {
                (it.triangle_count, it.geometry_buffer) = (2, INPUTS.start)
            });
            s.array(command, Source::Indices, [0, 1, 2].repeat(2));
            s.array(
                command,
                Source::GeometryWords,
                [5, (5 + bad) | 1 << 31].map(u32::to_le_bytes).concat(),
            );
        }),
        case(WildPointer, move |s, bad| {
            s.record(command, |it: &mut TriangleInfo| {
                it.vertex_buffer = pick(bad, [INPUTS.start, WILD])
            });
            s.made(command).arrays[Source::Vertices].truncate(pick(bad, [36, 0]));
        }),
        case(OutOfBounds, move |s, bad| {
            s.record(command, |it: &mut TriangleInfo| {
                it.vertex_buffer = near_end(INPUTS, 36, bad, 4)
            });
            s.made(command).arrays[Source::Vertices].truncate(pick(bad, [36, 24]));
        }),
    ]
}

fn instantiations() -> Vec<Case> {
    let member = |rule, change: fn(&mut InstantiateInfo, u32)| {
        case(rule, move |s, bad| s.record(INSTANCES, |it| change(it, bad)))
    };
    let without_vertices = |rule, template_too: bool| {
        case(rule, move |s, bad| {
            s.record(TEMPLATES, |it: &mut TriangleInfo| {
                it.vertex_buffer.0 *= u64::from(!template_too)
            });
            s.record(INSTANCES, |it: &mut InstantiateInfo| it.vertex_buffer = Address::NULL);
            s.mode(INSTANCES, pick(bad, [Mode::ComputeSizes, Mode::Explicit]));
            s.command(MOVES, |it| *it = it.select(&[]));
        })
    };
    let offset = |rule, base: u32, offsets: [u32; 2]| {
        case(rule, move |s, bad| {
            [TEMPLATES, INSTANCES]
                .into_iter()
                .for_each(|it| s.triangle_limits(it, |it| it.max_geometry_index = 0xff_ffff));
            s.record(TEMPLATES, |it: &mut TriangleInfo| it.base_geometry_index = base);
            s.record(INSTANCES, |it: &mut InstantiateInfo| {
                it.geometry_index_offset = pick(bad, offsets)
            });
        })
    };
    let corner = |x: f32| floats([x, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
    let bounded = |s: &mut Session, address: Address| {
        s.record(TEMPLATES, |it: &mut TemplateInfo| it.bounds_limit = address);
        s.array(TEMPLATES, Source::Bounds, floats([0.0, 0.0, 0.0, 2.0, 2.0, 2.0]));
    };
    vec![
        without_vertices(NoVerticesAtAll, true),
        without_vertices(NoVertices, false),
        case(InstanceFormat, |s, bad| {
            s.triangle_limits(TEMPLATES, |it| it.vertex_format = 109);
            s.triangle_limits(INSTANCES, move |it| it.vertex_format = pick(bad, [109, 106]));
        }),
        member(InstanceReserved, |it, bad| it.reserved = bad),
        member(ReservedId, |it, bad| it.cluster_id_offset = u32::MAX - 2 + bad),
        member(DeclaredLimit, |it, bad| it.geometry_index_offset = 100 + bad),
        offset(InstanceGeometry, 0xff_fff0, [14, 16]),
        offset(NegativeOffset, 5, [0x7f_ffff, 0xff_fffb]),
        member(MissingObject, |it, bad| it.template = at(TEMPLATES, 2 * u64::from(bad))),
        member(WrongKind, |it, bad| it.template = at(pick(bad, [TEMPLATES, CLUSTERS]), 0)),
        case(BoundsAlignment, move |s, bad| bounded(s, INPUTS.start.offset(32 >> bad))),
        case(OutsideBounds, move |s, bad| {
            bounded(s, INPUTS.start);
            s.array(INSTANCES, Source::Vertices, corner(pick(bad, [2.0, 2_f32.next_up()])));
        }),
        case(NotFinite, move |s, bad| {
            s.array(INSTANCES, Source::Vertices, corner(pick(bad, [f32::MAX, f32::INFINITY])))
        }),
        case(NotFinite, move |s, bad| {
            let nan_in_y = floats([0.0, f32::NAN, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
            s.array(pick(bad, [TEMPLATES, CLUSTERS]), Source::Vertices, nan_in_y)
        }),
    ]
}

fn objects() -> Vec<Case> {
    let stride = |rule, strides: [u32; 2]| {
        case(rule, move |s, bad| {
            s.record(BOTTOM, |it: &mut BottomLevelInfo| it.reference_stride = pick(bad, strides))
        })
    };
    let release = |range| Event::Released { device: DeviceId(0), range };
    vec![
        case(MoveSource, |s, bad| {
            s.record(MOVES, |it: &mut MoveInfo| {
                it.source = at(INSTANCES, 1).offset(128 * u64::from(bad))
            })
        }),
        case(IndicesSource, |s, bad| {
            s.record(INDICES, |it: &mut TemplateIndicesInfo| {
                it.template = at(pick(bad, [TEMPLATES, CLUSTERS]), 0)
            })
        }),
        case(RepeatedReference, |s, bad| {
            s.references(&[at(CLUSTERS, 0), at(INSTANCES, 0), at(CLUSTERS, u64::from(1 - bad))])
        }),
        case(NullReference, |s, bad| s.references(&[Address::NULL][..bad as usize])),
        case(TooFewReferences, |s, bad| {
            s.record(BOTTOM, |it: &mut BottomLevelInfo| {
                it.references = near_end(INPUTS, 16, bad, 8)
            });
            s.made(BOTTOM).arrays[Source::References].truncate(16 >> bad);
        }),
        stride(ShortReferenceStride, [0, 4]),
        stride(ReferenceStride, [0, 16]),
        case(ReferenceLimits, |s, bad| s.reference_limits(move |it| it.max_clusters = 2 - bad)),
        case(ReferenceLimits, |s, bad| {
            s.reference_limits(move |it| it.max_total_clusters = 4 - bad)
        }),
        case(MissingObject, move |s, bad| {
            s.before(BOTTOM, release(at(CLUSTERS, 1).offset(256 - u64::from(bad)).range(64)))
        }),
        case(InvalidInstance, |s, bad| {
            s.instances(&[at(BOTTOM, 0), pick(bad, [Address::NULL, at(CLUSTERS, 0)])])
        }),
        case(StaleBottomLevel, |s, bad| s.made(MOVES).to = at(CLUSTERS, u64::from(2 - bad))),
        case(StaleBottomLevel, move |s, bad| {
            s.before(RAYS, release(at(CLUSTERS, u64::from(2 - bad)).range(64)))
        }),
        case(PipelineForbidsClusters, |s, bad| {
            s.record(RAYS, |it: &mut TraceInfo| it.allows_clusters = false);
            s.instances(&[at(pick(bad, [MESHES, BOTTOM]), 0)]);
        }),
        case(NeedlessClusters, |s, bad| s.instances(&[at(pick(bad, [BOTTOM, MESHES]), 0)])),
    ]
}

fn nv() -> Vec<Case> {
    use cluster::scene::structs::{BuffersNv, TrianglesNv};
    let each = |rule, change: fn(&mut TrianglesNv, &mut BuffersNv, u32)| {
        case(rule, move |s, bad| s.nv(|info, buffers| change(info, buffers, bad)))
    };
    vec![
        each(NvVertexOffset, |it, _, bad| it.vertex_offset = INPUTS.size - pick(bad, [36, 0])),
        each(NvVertexAlignment, |it, _, bad| it.vertex_offset = 4 >> bad),
        each(NvVertexFormat, |it, _, bad| it.vertex_format = pick(bad, [85, 97])),
        each(NvVertexStride, |it, _, bad| it.vertex_stride = u64::from(u32::MAX) + u64::from(bad)),
        each(NvIndexOffset, |it, _, bad| it.index_offset = INPUTS.size - pick(bad, [6, 0])),
        each(NvIndexAlignment, |it, _, bad| (it.index_offset, it.index_type) = (2, bad)),
        each(NvIndexType, |it, _, bad| it.index_type = pick(bad, [1, 1_000_265_000])),
        each(NvNeedlessIndexBuffer, |it, buffers, bad| {
            (it.index_type, it.index_count, buffers.indices.0) =
                (NO_INDICES, 0, INPUTS.start.0 * u64::from(bad))
        }),
        each(NvNeedlessIndexCount, |it, buffers, bad| {
            (it.index_type, it.index_count, buffers.indices) = (NO_INDICES, bad, Address::NULL)
        }),
        each(NvNoIndexBuffer, |it, buffers, bad| {
            (it.index_type, it.index_count, buffers.indices) =
                (pick(bad, [NO_INDICES, 0]), 0, Address::NULL)
        }),
        each(NvTransformOffset, |it, _, bad| {
            it.transform_offset = INPUTS.size - pick(bad, [48, 0])
        }),
        each(NvTransformAlignment, |it, _, bad| it.transform_offset = 16 >> bad),
        case(OutOfBounds, |s, bad| s.made(MESHES).arrays[Source::Contents][4] = 2 + bad as u8),
        case(UnusableGeometry, |s, bad| s.ordinary(pick(bad, [106, 107]))),
    ]
}

pub fn all() -> Vec<Case> {
    let of_clusters = [
        ClusterId,
        ClusterTriangles,
        ClusterVertices,
        ClusterIndexType,
        ClusterMicromapIndexType,
        ClusterTruncation,
        ClusterIndexStride,
        ClusterVertexStride,
        ClusterGeometry,
        ClusterMicromapFlag,
    ];
    let of_templates = [
        TemplateId,
        TemplateTriangles,
        TemplateVertices,
        TemplateIndexType,
        TemplateMicromapIndexType,
        TemplateTruncation,
        TemplateIndexStride,
        TemplateVertexStride,
        TemplateGeometry,
        TemplateMicromapFlag,
    ];
    let groups = [
        host(),
        destinations(),
        triangles(CLUSTERS, of_clusters),
        triangles(TEMPLATES, of_templates),
        instantiations(),
        objects(),
        nv(),
        crate::cluster_cases::all(),
        crate::ordinary_cases::all(),
        crate::synchronisation::cases(),
    ];
    groups.into_iter().flatten().collect()
}
