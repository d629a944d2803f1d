// Sends the sum of two attributes to transform feedback.
#version 460

layout(location = 0) in uint first;
layout(location = 1) in uint second;
layout(location = 0, xfb_buffer = 0, xfb_offset = 0, xfb_stride = 4) out uint sum;

void main() {
    sum = first + second;
}
