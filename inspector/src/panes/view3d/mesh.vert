uniform mat4 to_eye;
uniform mat4 to_clip;
uniform float highlighted_object;
// Mixed into the colour by its alpha.
uniform vec4 paint;

in vec3 position;
in float object;
in vec4 colour;

out vec3 from_eye;
out vec3 tint;
out float is_lit;

void main() {
    vec4 seen = to_eye * vec4(position, 1.0);
    from_eye = seen.xyz;
    is_lit = object == highlighted_object ? 1.0 : 0.0;
    tint = mix(mix(colour.rgb, vec3(1.0, 0.95, 0.1), is_lit), paint.rgb, paint.a);
    gl_Position = to_clip * seen;
}
