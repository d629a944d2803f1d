// The rays of the `hits` scenario, and all that a shader can tell of a hit. As in c/hits.h.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
#extension GL_EXT_ray_tracing_position_fetch : require
#extension GL_NV_cluster_acceleration_structure : require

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

layout(buffer_reference, buffer_reference_align = 4) buffer Rays { Ray at[]; };

// Whether a triangle that is not opaque counts. A wrong value of any one argument changes the answer half the time.
bool accepts(int cluster, int geometry, int primitive, int instance, int custom_index, float x) {
    uint hash = floatBitsToUint(x);
    hash = hash * 31u + uint(cluster);
    hash = hash * 31u + uint(geometry);
    hash = hash * 31u + uint(primitive);
    hash = hash * 31u + uint(instance);
    hash = hash * 31u + uint(custom_index);
    return hash * 2654435761u >= 0x80000000u;
}
