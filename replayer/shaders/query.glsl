// Casts each ray with a ray query. The including shader may define READS_ID and READS_POSITIONS.
#extension GL_EXT_ray_query : require
#ifdef READS_ID
#extension GL_NV_cluster_acceleration_structure : require
#endif
#ifdef READS_POSITIONS
#extension GL_EXT_ray_tracing_position_fetch : require
#endif
#define CASTS_RAYS
#include "rays.glsl"

layout(local_size_x = 64) in;

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index >= count) {
        return;
    }
    Ray ray = Rays(rays).at[index];
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), ray.flags, 0xffu, ray.origin, 0.0, ray.direction, ray.reach);
    while (rayQueryProceedEXT(query)) {
        if (ray.target < 0 || rayQueryGetIntersectionInstanceIdEXT(query, false) == ray.target) {
            rayQueryConfirmIntersectionEXT(query);
        }
    }
    Hit hit = miss();
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionTriangleEXT) {
        hit.distance = rayQueryGetIntersectionTEXT(query, true);
        hit.geometry = rayQueryGetIntersectionGeometryIndexEXT(query, true);
        hit.primitive = rayQueryGetIntersectionPrimitiveIndexEXT(query, true);
        hit.instance = rayQueryGetIntersectionInstanceIdEXT(query, true);
        hit.is_front_face = uint(rayQueryGetIntersectionFrontFaceEXT(query, true));
        vec2 barycentrics = rayQueryGetIntersectionBarycentricsEXT(query, true);
        hit.barycentrics = float[](barycentrics.x, barycentrics.y);
#ifdef READS_ID
        hit.cluster = rayQueryGetIntersectionClusterIdNV(query, true);
#endif
#ifdef READS_POSITIONS
        if (ray.fetches_positions != 0u) {
            vec3 corners[3];
            rayQueryGetIntersectionTriangleVertexPositionsEXT(query, true, corners);
            hit.positions = flattened(corners[0], corners[1], corners[2]);
        }
#endif
    }
    Hits(hits).at[index] = hit;
}
