// The shaders of the `hits` scenario, as one module with several entry points and line numbers.
// The tests do not fetch Slang, so hits.spv is committed. Slang 2026.14.1 made it, in this folder, with:
//
//   slangc -target spirv -fvk-use-entrypoint-name -O0 -g1 -o hits.spv -lang slang -- - < hits.slang

struct Hit {
    float distance;
    int cluster;
    int geometry;
    int primitive;
    int instance;
    int custom_index;
    int hit_group;
    int is_front;
    float barycentrics[2];
    float positions[9];
};

struct Ray {
    uint scene[2];
    float x;
    float y;
    uint flags;
    uint mask;
    uint offset;
    uint stride;
    Hit hit;
};

struct Push {
    Ray *rays;
};

struct Record {
    int number;
};

[[vk::push_constant]] ConstantBuffer<Push> push;
[[vk::shader_record]] ConstantBuffer<Record> record;

bool accepts(int cluster, int geometry, int primitive, int instance, int custom_index, float x) {
    uint hash = asuint(x);
    hash = hash * 31u + uint(cluster);
    hash = hash * 31u + uint(geometry);
    hash = hash * 31u + uint(primitive);
    hash = hash * 31u + uint(instance);
    hash = hash * 31u + uint(custom_index);
    return hash * 2654435761u >= 0x80000000u;
}

RaytracingAccelerationStructure scene_of(Ray ray) {
    return RaytracingAccelerationStructure(uint64_t(ray.scene[1]) << 32 | ray.scene[0]);
}

RayDesc path_of(Ray ray) {
    return { float3(ray.x, ray.y, 10.0), 0.0, float3(0.0, 0.0, -1.0), 100.0 };
}

[shader("compute")]
[numthreads(8, 1, 1)]
void hits_compute(uint3 thread: SV_DispatchThreadID) {
    Ray ray = push.rays[thread.x];
    RayQuery<RAY_FLAG_NONE> query;
    query.TraceRayInline(scene_of(ray), ray.flags, ray.mask, path_of(ray));
    while (query.Proceed()) {
        if (accepts(query.CandidateClusterID(), query.CandidateGeometryIndex(), query.CandidatePrimitiveIndex(), query.CandidateInstanceIndex(),
                    query.CandidateInstanceID(), query.CandidateGetIntersectionTriangleVertexPositions()[1].x)) {
            query.CommitNonOpaqueTriangleHit();
        }
    }
    if (query.CommittedStatus() == COMMITTED_TRIANGLE_HIT) {
        Hit hit = ray.hit;
        hit.distance = query.CommittedRayT();
        hit.cluster = query.CommittedClusterID();
        hit.geometry = query.CommittedGeometryIndex();
        hit.primitive = query.CommittedPrimitiveIndex();
        hit.instance = query.CommittedInstanceIndex();
        hit.custom_index = query.CommittedInstanceID();
        hit.is_front = int(query.CommittedTriangleFrontFace());
        hit.barycentrics = { query.CommittedTriangleBarycentrics().x, query.CommittedTriangleBarycentrics().y };
        let corners = query.CommittedGetIntersectionTriangleVertexPositions();
        for (int at = 0; at < 9; at++) {
            hit.positions[at] = corners[at / 3][at % 3];
        }
        push.rays[thread.x].hit = hit;
    }
}

[shader("raygeneration")]
void hits_cast() {
    Ray ray = push.rays[DispatchRaysIndex().x];
    Hit hit = ray.hit;
    TraceRay(scene_of(ray), ray.flags, ray.mask, ray.offset, ray.stride, 0, path_of(ray), hit);
    push.rays[DispatchRaysIndex().x].hit = hit;
}

[shader("anyhit")]
void hits_any(inout Hit hit, BuiltInTriangleIntersectionAttributes attributes) {
    if (!accepts(GetClusterID(), GeometryIndex(), PrimitiveIndex(), InstanceIndex(), InstanceID(), HitTriangleVertexPosition(1).x)) {
        IgnoreHit();
    }
}

[shader("closesthit")]
void hits_closest(inout Hit hit, BuiltInTriangleIntersectionAttributes attributes) {
    hit.distance = RayTCurrent();
    hit.cluster = GetClusterID();
    hit.geometry = GeometryIndex();
    hit.primitive = PrimitiveIndex();
    hit.instance = InstanceIndex();
    hit.custom_index = InstanceID();
    hit.hit_group = record.number;
    hit.is_front = int(HitKind() == HIT_KIND_TRIANGLE_FRONT_FACE);
    hit.barycentrics = { attributes.barycentrics.x, attributes.barycentrics.y };
    for (int at = 0; at < 9; at++) {
        hit.positions[at] = HitTriangleVertexPosition(at / 3)[at % 3];
    }
}

// Never run. Its primitive ID is not a hit's, and the module has to stay valid with it.
[shader("fragment")]
float4 unrelated(uint primitive: SV_PrimitiveID) : SV_Target {
    return float4(primitive);
}
