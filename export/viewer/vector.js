// Vectors in three dimensions.

/** @typedef {[number, number, number]} Vector */
/** @typedef {[Vector, Vector]} Bounds The lowest corner and the highest. */
/** @typedef {{right: Vector, up: Vector, back: Vector}} Basis */

/** @type {(a: Vector, b: Vector, times?: number) => Vector} */
export const add = (a, b, times = 1) => [a[0] + b[0] * times, a[1] + b[1] * times, a[2] + b[2] * times];

/** @type {(a: Vector, b: Vector) => Vector} */
export const subtract = (a, b) => add(a, b, -1);

/** @type {(a: Vector, factor: number) => Vector} */
export const scale = (a, factor) => add([0, 0, 0], a, factor);

/** @type {(a: Vector, b: Vector) => number} */
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** @type {(a: Vector, b: Vector) => Vector} */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @type {(a: Vector) => Vector} */
export const normalize = (a) => scale(a, 1 / Math.hypot(...a));

/** @type {(a: Vector, axis: Vector, angle: number) => Vector} */
export function rotate(a, axis, angle) {
  const inPlane = add(scale(a, Math.cos(angle)), cross(axis, a), Math.sin(angle));
  return add(inPlane, axis, dot(axis, a) * (1 - Math.cos(angle)));
}

/** @type {(back: Vector, roughlyUp: Vector) => Basis} */
export function basisFrom(back, roughlyUp) {
  const right = normalize(cross(roughlyUp, back));
  return { right, up: normalize(cross(back, right)), back: normalize(back) };
}

/** @type {(a: Vector, basis: Basis) => Vector} */
export const inBasis = (a, { right, up, back }) => [dot(a, right), dot(a, up), dot(a, back)];

/** @type {(a: Bounds, b: Bounds) => Bounds} */
export const union = ([a, c], [b, d]) => [
  [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.min(a[2], b[2])],
  [Math.max(c[0], d[0]), Math.max(c[1], d[1]), Math.max(c[2], d[2])],
];

/** @type {(points: Vector[]) => Bounds} */
export const boundsOf = (points) => points.map((point) => /** @type {Bounds} */ ([point, point])).reduce(union);

/** @type {(bounds: Bounds) => Vector[]} */
export const cornersOf = (bounds) =>
  Array.from({ length: 8 }, (_, k) => [bounds[k & 1][0], bounds[(k >> 1) & 1][1], bounds[k >> 2][2]]);

/** @type {(bounds: Bounds) => {center: Vector, radius: number}} */
export const sphereAround = ([low, high]) => ({
  center: scale(add(low, high), 0.5),
  radius: Math.hypot(...subtract(high, low)) / 2 || 1,
});
