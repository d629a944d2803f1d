// Casts each ray with a ray query. The including shader defines CLUSTER_ID.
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
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), gl_RayFlagsNoOpaqueEXT, 0xffu, ray.origin, 0.0, ray.direction, ray.reach);
    while (rayQueryProceedEXT(query)) {
        if (ray.target < 0 || rayQueryGetIntersectionInstanceIdEXT(query, false) == ray.target) {
            rayQueryConfirmIntersectionEXT(query);
        }
    }
    Hit hit = MISS;
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionTriangleEXT) {
        hit = Hit(rayQueryGetIntersectionTEXT(query, true), CLUSTER_ID,
                  rayQueryGetIntersectionGeometryIndexEXT(query, true), rayQueryGetIntersectionPrimitiveIndexEXT(query, true),
                  rayQueryGetIntersectionInstanceIdEXT(query, true));
    }
    Hits(hits).at[index] = hit;
}
