// Casts rays along -z from z = 100, and stores each distance, or -1.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
#extension GL_EXT_ray_query : require

layout(local_size_x = 1) in;

struct Ray {
    vec2 from;
    float distance;
    int instance;
};

layout(buffer_reference, buffer_reference_align = 8) buffer Rays { Ray at[]; };
layout(push_constant) uniform Push {
    uvec2 scene;
    uvec2 rays;
};

void main() {
    uint ray = gl_WorkGroupID.x;
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), 0u, 0xffu, vec3(Rays(rays).at[ray].from, 100.0), 0.0, vec3(0.0, 0.0, -1.0), 1000.0);
    // Triangles that are not opaque are offered here, and passed over.
    while (rayQueryProceedEXT(query)) {
    }
    bool hit = rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionTriangleEXT;
    Rays(rays).at[ray].distance = hit ? rayQueryGetIntersectionTEXT(query, true) : -1.0;
    Rays(rays).at[ray].instance = hit ? rayQueryGetIntersectionInstanceIdEXT(query, true) : -1;
}
