// Casts each ray of a comparison with a ray query. The including shader may define READS_POSITIONS.
#extension GL_EXT_ray_query : require
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
#extension GL_NV_cluster_acceleration_structure : require
#ifdef READS_POSITIONS
#extension GL_EXT_ray_tracing_position_fetch : require
#endif

layout(local_size_x = 64) in;

// As `Probe` and `Hit` in runtime/rays.h.
struct Probe {
    vec3 origin;
    float reach;
    vec3 direction;
    int instance;
    uint ray_flags;
    float position_slack;
    uint only_for_the_host[10];
};

struct Hit {
    float distance;
    int cluster;
    int geometry;
    int primitive;
    vec2 barycentrics;
    int facing;
    float position_error;
};

layout(buffer_reference, buffer_reference_align = 16) readonly buffer Probes { Probe at[]; };
layout(buffer_reference, buffer_reference_align = 16) writeonly buffer Hits { Hit at[]; };
layout(push_constant) uniform Push {
    uvec2 scene;
    uvec2 probes;
    uvec2 hits;
    uint count;
};

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index >= count) {
        return;
    }
    Probe probe = Probes(probes).at[index];
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), probe.ray_flags, 0xffu, probe.origin, 0.0, probe.direction, probe.reach);
    // Instances may lie through each other, and a probe is for one of them.
    while (rayQueryProceedEXT(query)) {
        if (rayQueryGetIntersectionInstanceIdEXT(query, false) == probe.instance) {
            rayQueryConfirmIntersectionEXT(query);
        }
    }
    Hit hit = Hit(-1.0, -1, -1, -1, vec2(0), 0, 0.0);
    if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT) {
        hit.distance = rayQueryGetIntersectionTEXT(query, true);
        hit.geometry = rayQueryGetIntersectionGeometryIndexEXT(query, true);
        hit.primitive = rayQueryGetIntersectionPrimitiveIndexEXT(query, true);
        hit.barycentrics = rayQueryGetIntersectionBarycentricsEXT(query, true);
        hit.facing = rayQueryGetIntersectionFrontFaceEXT(query, true) ? 1 : -1;
        hit.cluster = rayQueryGetIntersectionClusterIdNV(query, true);
#ifdef READS_POSITIONS
        if (probe.position_slack > 0.0) {
            vec3 corners[3];
            rayQueryGetIntersectionTriangleVertexPositionsEXT(query, true, corners);
            vec3 fetched = corners[0] + hit.barycentrics.x * (corners[1] - corners[0]) + hit.barycentrics.y * (corners[2] - corners[0]);
            // Only a probe at an instance that is not transformed fetches.
            hit.position_error = length(probe.origin + hit.distance * probe.direction - fetched);
        }
#endif
    }
    Hits(hits).at[index] = hit;
}
