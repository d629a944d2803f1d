// The rays of a verification, and what each hit. As `Ray` and `RawHit` in verify/.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

struct Ray {
    vec3 origin;
    float reach;
    vec3 direction;
    // The one instance that the ray is for, since they may lie through each other; or negative for all.
    int target;
};

struct Hit {
    float distance;
    int cluster;
    int geometry;
    int primitive;
    int instance;
};

const Hit MISS = Hit(-1.0, -1, -1, -1, -1);

// What the hit shaders of a pipeline get.
struct Payload {
    int target;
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
