// The rays of a verification, and what each hit. As `Ray` in verify/ and `RawHit` in backends/tracer.rs.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

struct Ray {
    vec3 origin;
    float reach;
    vec3 direction;
    // The one instance that the ray is for, since they may lie through each other; or negative for all.
    int target;
    uint flags;
    uint fetches_positions;
};

struct Hit {
    float distance;
    int cluster;
    int geometry;
    int primitive;
    int instance;
    uint is_front_face;
    float barycentrics[2];
    float positions[9];
};

Hit miss() {
    return Hit(-1.0, -1, -1, -1, -1, 0u, float[](0, 0), float[](0, 0, 0, 0, 0, 0, 0, 0, 0));
}

float[9] flattened(vec3 a, vec3 b, vec3 c) {
    return float[](a.x, a.y, a.z, b.x, b.y, b.z, c.x, c.y, c.z);
}

// What the hit shaders of a pipeline get.
struct Payload {
    int target;
    uint fetches_positions;
    Hit hit;
};

#ifdef CASTS_RAYS
layout(buffer_reference, buffer_reference_align = 16) readonly buffer Rays { Ray at[]; };
layout(buffer_reference, buffer_reference_align = 4) writeonly buffer Hits { Hit at[]; };

layout(push_constant) uniform Push {
    uvec2 scene;
    uvec2 rays;
    uvec2 hits;
    uint count;
};
#endif
