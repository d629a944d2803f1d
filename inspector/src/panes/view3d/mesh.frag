precision highp float;

// 1 for triangles, and 0 for lines, which have no normal.
uniform float shading;

in vec3 from_eye;
in vec3 tint;
in float is_lit;

out vec4 result;

void main() {
    vec3 normal = cross(normalize(dFdx(from_eye)), normalize(dFdy(from_eye)));
    float light = 0.35 + 0.65 * abs(dot(normalize(normal), normalize(vec3(0.3, 0.5, 1.0))));
    // Stripes set the selection apart from any colour that a cluster may have.
    float stripe = 0.75 + 0.25 * step(0.3, fract((gl_FragCoord.x + gl_FragCoord.y) / 6.0));
    result = vec4(tint * (shading > 0.5 ? mix(light, stripe, is_lit) : 1.0), 1.0);
}
