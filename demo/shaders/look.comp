// Casts a square of parallel rays at the mesh, a workgroup for each row, and stores what they hit.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
#extension GL_EXT_ray_query : require
#extension GL_NV_cluster_acceleration_structure : require

layout(local_size_x = 64) in;

// As `Pixel` in picture.rs.
struct Pixel {
    float distance;
    uint cluster;
    uint triangle;
    float barycentrics[2];
};

layout(buffer_reference, buffer_reference_align = 4) buffer Pixels { Pixel at[]; };

layout(push_constant) uniform Look {
    uvec2 scene;
    uvec2 pixels;
};

void main() {
    vec2 pixel = vec2(gl_LocalInvocationID.x, gl_WorkGroupID.x) + 0.5;
    vec3 origin = vec3(pixel / float(gl_WorkGroupSize.x) * 2.0 - 1.0, 3.0);
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), gl_RayFlagsOpaqueEXT, 0xffu, origin, 0.0, vec3(0.0, 0.0, -1.0), 6.0);
    while (rayQueryProceedEXT(query)) {
    }
    Pixel seen = Pixel(-1.0, 0u, 0u, float[](0.0, 0.0));
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionTriangleEXT) {
        vec2 barycentrics = rayQueryGetIntersectionBarycentricsEXT(query, true);
        seen = Pixel(rayQueryGetIntersectionTEXT(query, true), uint(rayQueryGetIntersectionClusterIdNV(query, true)),
                     uint(rayQueryGetIntersectionPrimitiveIndexEXT(query, true)), float[](barycentrics.x, barycentrics.y));
    }
    Pixels(pixels).at[gl_GlobalInvocationID.x] = seen;
}
