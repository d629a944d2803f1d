// Casts one ray of the `hits` scenario with a ray query. The including shader defines LENGTH and QUERY,
// for a single query or one of an array. It may define SCENE, to take the TLAS from elsewhere than the ray.
#extension GL_EXT_ray_query : require
#include "hits.glsl"

#ifndef SCENE
#define SCENE accelerationStructureEXT(uvec2(ray.scene[0], ray.scene[1]))
#endif

layout(push_constant) uniform Push { uvec2 rays; };

void traverse(rayQueryEXT queries LENGTH, Ray ray) {
    while (rayQueryProceedEXT(QUERY)) {
        vec3 corners[3];
        rayQueryGetIntersectionTriangleVertexPositionsEXT(QUERY, false, corners);
        if (accepts(rayQueryGetIntersectionClusterIdNV(QUERY, false), rayQueryGetIntersectionGeometryIndexEXT(QUERY, false),
                    rayQueryGetIntersectionPrimitiveIndexEXT(QUERY, false), rayQueryGetIntersectionInstanceIdEXT(QUERY, false),
                    rayQueryGetIntersectionInstanceCustomIndexEXT(QUERY, false), corners[1].x)) {
            rayQueryConfirmIntersectionEXT(QUERY);
        }
    }
}

void cast_ray(uint index) {
    Ray ray = Rays(rays).at[index];
    rayQueryEXT queries LENGTH;
    rayQueryInitializeEXT(QUERY, SCENE, ray.flags, ray.mask, vec3(ray.x, ray.y, 10.0), 0.0, vec3(0.0, 0.0, -1.0), 100.0);
    traverse(queries, ray);
    // Real shaders read these before they test for a miss.
    Hit hit = ray.hit;
    hit.cluster = rayQueryGetIntersectionClusterIdNV(QUERY, true);
    hit.geometry = rayQueryGetIntersectionGeometryIndexEXT(QUERY, true);
    hit.primitive = rayQueryGetIntersectionPrimitiveIndexEXT(QUERY, true);
    if (rayQueryGetIntersectionTypeEXT(QUERY, true) == gl_RayQueryCommittedIntersectionTriangleEXT) {
        hit.distance = rayQueryGetIntersectionTEXT(QUERY, true);
        hit.instance = rayQueryGetIntersectionInstanceIdEXT(QUERY, true);
        hit.custom_index = rayQueryGetIntersectionInstanceCustomIndexEXT(QUERY, true);
        hit.is_front = int(rayQueryGetIntersectionFrontFaceEXT(QUERY, true));
        vec2 barycentrics = rayQueryGetIntersectionBarycentricsEXT(QUERY, true);
        hit.barycentrics = float[](barycentrics.x, barycentrics.y);
        vec3 corners[3];
        rayQueryGetIntersectionTriangleVertexPositionsEXT(QUERY, true, corners);
        for (int at = 0; at < 9; at++) {
            hit.positions[at] = corners[at / 3][at % 3];
        }
    }
    Rays(rays).at[index].hit = hit;
}
