// Shows whether the pipeline, the push constants and the descriptor are all still there.
#version 460

layout(local_size_x = 1) in;
layout(binding = 0) buffer Total { uint total; };
layout(push_constant) uniform Push { uint amount; };

void main() {
    total += amount;
}
