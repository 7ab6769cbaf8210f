// The programs for the GPU. They work on the model as moved and scaled into the unit sphere.
//
// Ambient occlusion comes from depth maps of the model, taken once from all round it. A point is as bright as the share
// of those directions from which it can be seen, so it costs the same from any view and does not flicker.

export const SKY_DIRECTIONS = 32;
export const SKY_MAP_SIZE = 512;
export const SHAPES = { facets: 0, sphere: 1, cylinder: 2, smooth: 3, lines: 4, points: 5 };

/** A line's depth is brought forward by this share of half the window, so that it shows on a face that it lies in. */
const LINE_LIFT = 0.008;

export const VERTEX_SHADER = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec4 vertexColor;
layout(location = 2) in mat3x4 rows;
layout(location = 5) in vec4 instanceColor;
uniform vec3 center, eye;
uniform float radius, pointSize;
uniform int shape;
uniform mat3 basis;
uniform mat4 projection;
out vec3 fromEye, roundNormal;
out float along;
flat out vec4 color;
invariant gl_Position;

void main() {
  fromEye = (vec4(position, 1) * rows - center) / radius - eye;
  along = position.x;
  // A smooth mesh has its normals in place of colours. That at the tip of a cone is zero.
  bool isSmooth = shape == ${SHAPES.smooth};
  vec3 outwards = isSmooth ? vertexColor.xyz - 0.5 : (position - 0.5) * vec3(shape == ${SHAPES.sphere}, 1, 1);
  color = isSmooth ? instanceColor : vertexColor * instanceColor;
  roundNormal = vec3(0);
  if (shape == ${SHAPES.sphere} || shape == ${SHAPES.cylinder} || isSmooth && length(outwards) > 0.25) {
    // Cofactors carry normals through any stretch or shear.
    vec3 x = rows[0].xyz / radius, y = rows[1].xyz / radius, z = rows[2].xyz / radius;
    roundNormal = normalize(outwards * mat3(cross(y, z), cross(z, x), cross(x, y))) * sign(dot(x, cross(y, z)));
  }
  gl_Position = projection * vec4(fromEye * basis, 1);
  if (shape == ${SHAPES.lines}) {
    vec4 lifted = gl_Position + projection[2] * ${LINE_LIFT} * gl_Position.w / projection[1][1];
    gl_Position.z = lifted.z / lifted.w * gl_Position.w;
  }
  gl_PointSize = pointSize;
}`;

export const DEPTH_SHADER = `#version 300 es
void main() {}`;

export const COLOR_SHADER = `#version 300 es
precision highp float;
precision highp int;
uniform vec3 eye;
uniform int shape;
uniform mat3 basis;
uniform bool hasSky;
uniform mat3 sky[${SKY_DIRECTIONS}];
uniform highp sampler2DArrayShadow skyMaps;
in vec3 fromEye, roundNormal;
in float along;
flat in vec4 color;
out vec4 pixel;

const float TEXEL = 2.0 / ${SKY_MAP_SIZE}.0;
const vec3 KEY = normalize(vec3(-0.4, 0.75, 0.55)), FILL = normalize(vec3(0.8, -0.1, 0.4));

float openness(vec3 normal) {
  // Lifted off its surface, a point does not shade itself.
  vec3 point = fromEye + eye + 2.0 * TEXEL * normal;
  float seen = 0.0, whole = 0.0;
  for (int k = 0; k < ${SKY_DIRECTIONS}; k++) {
    float weight = dot(normal, sky[k][2]);
    if (weight <= 0.0) continue;
    vec3 at = point * sky[k] * vec3(0.5, 0.5, -0.5) + 0.5;
    seen += weight * textureGrad(skyMaps, vec4(at.xy, k, at.z - TEXEL), vec2(0), vec2(0));
    whole += weight;
  }
  return seen / whole;
}

vec3 lit() {
  vec3 normal = normalize(cross(normalize(dFdx(fromEye)), normalize(dFdy(fromEye))));
  bool isCap = shape == ${SHAPES.cylinder} && abs(along - 0.5) > 0.49999;
  // The base of a cone is flat too.
  isCap = isCap || shape == ${SHAPES.smooth} && along < 0.00001;
  if (dot(roundNormal, roundNormal) > 0.001 && !isCap) normal = normalize(roundNormal);
  float open = hasSky ? openness(normal) : 1.0;

  vec3 facing = normal * basis, toEye = -normalize(fromEye * basis);
  float ambient = (0.27 + 0.12 * facing.y) * mix(0.12, 1.0, open);
  float direct = (0.6 * max(dot(facing, KEY), 0.0) + 0.12 * max(dot(facing, FILL), 0.0)) * mix(0.3, 1.0, open);
  float gleam = 0.12 * open * pow(max(dot(facing, normalize(KEY + toEye)), 0.0), 48.0);
  return pow((pow(color.rgb, vec3(2.2)) + 0.006) * (ambient + direct) + gleam, vec3(1.0 / 2.2));
}

void main() {
  pixel = vec4(min(shape < ${SHAPES.lines} ? lit() : color.rgb, 1.0), 1) * color.a;
}`;
