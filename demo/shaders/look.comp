// Casts a square of parallel rays at the mesh, a workgroup for each row, and stores their distances.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
#extension GL_EXT_ray_query : require

layout(local_size_x = 64) in;

layout(buffer_reference, buffer_reference_align = 4) buffer Floats { float at[]; };

layout(push_constant) uniform Look {
    uvec2 scene;
    uvec2 distances;
};

void main() {
    vec2 pixel = vec2(gl_LocalInvocationID.x, gl_WorkGroupID.x) + 0.5;
    vec3 origin = vec3(pixel / float(gl_WorkGroupSize.x) * 2.0 - 1.0, 3.0);
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), gl_RayFlagsOpaqueEXT, 0xffu, origin, 0.0, vec3(0.0, 0.0, -1.0), 6.0);
    while (rayQueryProceedEXT(query)) {
    }
    bool hit = rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionTriangleEXT;
    Floats(distances).at[gl_GlobalInvocationID.x] = hit ? rayQueryGetIntersectionTEXT(query, true) : -1.0;
}
