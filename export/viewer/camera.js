// A camera that orbits a target.

import { add, basisFrom, boundsOf, dot, inBasis, normalize, rotate, scale, sphereAround, subtract } from "./vector.js";
/** @import { Bounds, Vector } from "./vector.js" */
/** @import { Viewpoint } from "./model.js" */

const RADIANS_PER_PIXEL = 0.007;
const FIT_MARGIN = 1.2;

/** An orthographic camera shows even what is behind its eye, so it draws from this many of the model's radii away. */
const ORTHOGRAPHIC_DEPTH = 10;

/** How near to a line or a dot a click must be, in pixels. */
const PICK_REACH = 4;

/**
 * @typedef {"front" | "back" | "left" | "right" | "top" | "bottom"} Side
 * @typedef {{origin: Vector, direction: Vector, reach: number}} Ray
 */

/** @type {Record<Side, [Vector, Vector]>} The way to the eye and the way up, where the model's own up is +y. */
const SIDES = {
  front: [[0, 0, 1], [0, 1, 0]],
  back: [[0, 0, -1], [0, 1, 0]],
  left: [[-1, 0, 0], [0, 1, 0]],
  right: [[1, 0, 0], [0, 1, 0]],
  top: [[0, 1, 0], [0, 0, -1]],
  bottom: [[0, -1, 0], [0, 0, 1]],
};

export class Camera {
  /** @type {Vector} */
  target = [0, 0, 0];
  distance = 1;
  /** Half the window's height, one unit in front of the eye. */
  slope = Math.tan(Math.PI / 12);
  /** Without perspective, everything has the scale that it would have at the target. */
  isOrthographic = false;

  /** @param {boolean} isZUp */
  constructor(isZUp) {
    this.isZUp = isZUp;
    /** @type {Vector} The axis that stays upright. */
    this.pole = isZUp ? [0, 0, 1] : [0, 1, 0];
    this.basis = basisFrom(isZUp ? [0.55, -1, 0.7] : [0.55, 0.45, 1], this.pole);
  }

  get eye() {
    return add(this.target, this.basis.back, this.distance);
  }

  /** From the top of the window to its bottom, in degrees. */
  get fieldOfView() {
    return (Math.atan(this.slope) * 360) / Math.PI;
  }

  /** The length at the target that one pixel covers. */
  get pixel() {
    return (2 * this.slope * this.distance) / innerHeight;
  }

  /**
   * Takes a script's viewpoint, and will orbit at the depth of the model's centre.
   * @param {Viewpoint} viewpoint
   * @param {Bounds} bounds
   */
  adopt({ eye, up, back, fieldOfView }, bounds) {
    const { center, radius } = sphereAround(bounds);
    this.basis = basisFrom(back, up);
    this.pole = this.basis.up;
    this.slope = Math.tan((fieldOfView * Math.PI) / 360);
    this.distance = Math.max(dot(subtract(eye, center), this.basis.back), radius / 10);
    this.target = add(eye, this.basis.back, -this.distance);
  }

  /** @param {Side} side */
  lookFrom(side) {
    /** @type {(a: Vector) => Vector} */
    const inModel = ([x, y, z]) => (this.isZUp ? [x, -z, y] : [x, y, z]);
    const [back, up] = SIDES[side];
    this.basis = basisFrom(inModel(back), inModel(up));
    this.pole = inModel([0, 1, 0]);
  }

  /**
   * Comes as near as it can with all of `points` in the window, and puts them in its middle.
   * @param {Vector[]} points
   */
  fit(points) {
    const seen = points.map((point) => inBasis(point, this.basis));
    const { center, radius } = sphereAround(boundsOf(seen));
    // Two opposite sides of the view, each pushed in until it touches a point, meet where the eye can be.
    const [across, upright] = [innerWidth / innerHeight, 1].map((stretch, axis) => {
      const slope = (this.slope * stretch) / FIT_MARGIN;
      /** @param {Vector} point */
      const depthOf = (point) => (this.isOrthographic ? center[2] : point[2]);
      const [high, low] = [1, -1].map((side) =>
        seen.reduce((most, point) => Math.max(most, side * point[axis] + slope * depthOf(point)), -Infinity),
      );
      return { middle: (high - low) / 2, depth: (high + low) / (2 * slope) };
    });
    const { right, up, back } = this.basis;
    this.target = add(add(scale(right, across.middle), up, upright.middle), back, center[2]);
    const nearest = (this.isOrthographic ? 0.01 : 1.5) * radius;
    this.distance = Math.max(Math.max(across.depth, upright.depth) - center[2], nearest);
  }

  /** @type {(dx: number, dy: number) => void} */
  orbit(dx, dy) {
    const { right, up, back } = this.basis;
    // Upside down, the model must still follow the pointer.
    const yaw = (dot(up, this.pole) < 0 ? dx : -dx) * RADIANS_PER_PIXEL;
    /** @param {Vector} axis */
    const turned = (axis) => rotate(rotate(axis, right, -dy * RADIANS_PER_PIXEL), this.pole, yaw);
    this.basis = basisFrom(turned(back), turned(up));
  }

  /** @type {(dx: number, dy: number) => void} */
  pan(dx, dy) {
    this.target = add(add(this.target, this.basis.right, -dx * this.pixel), this.basis.up, dy * this.pixel);
  }

  /** @type {(factor: number, x: number, y: number) => void} */
  zoom(factor, x, y) {
    const [dx, dy] = [x - innerWidth / 2, y - innerHeight / 2];
    this.pan(-dx, -dy);
    this.distance /= factor;
    this.pan(dx, dy);
  }

  /** @type {(point: Vector) => [number, number] | null} Where a point is in the window, unless it is behind the eye. */
  project(point) {
    const [x, y, z] = inBasis(subtract(point, this.eye), this.basis);
    const depth = this.isOrthographic ? this.distance : -z;
    const pixels = innerHeight / (2 * this.slope * depth);
    return depth > 0 ? [innerWidth / 2 + x * pixels, innerHeight / 2 - y * pixels] : null;
  }

  /**
   * The ray through a place in the window, towards a model that has these bounds.
   * @type {(x: number, y: number, bounds: Bounds) => Ray}
   */
  rayThrough(x, y, bounds) {
    const { right, up, back } = this.basis;
    const offset = add(scale(right, (x - innerWidth / 2) * this.pixel), up, (innerHeight / 2 - y) * this.pixel);
    const eye = this.#eyeFor(bounds);
    const reach = PICK_REACH * this.pixel;
    if (this.isOrthographic) return { origin: add(eye, offset), direction: scale(back, -1), reach };
    return { origin: eye, direction: normalize(add(offset, back, -this.distance)), reach };
  }

  /** @type {(bounds: Bounds) => Vector} */
  #eyeFor(bounds) {
    if (!this.isOrthographic) return this.eye;
    const { center, radius } = sphereAround(bounds);
    const { back } = this.basis;
    return add(this.target, back, ORTHOGRAPHIC_DEPTH * radius - dot(subtract(this.target, center), back));
  }

  /**
   * The eye and the projection for a model that has been moved and scaled into the unit sphere.
   * @param {Bounds} bounds
   */
  lensFor(bounds) {
    const { center, radius } = sphereAround(bounds);
    const eye = scale(subtract(this.#eyeFor(bounds), center), 1 / radius);
    const depth = dot(eye, this.basis.back);
    const near = Math.max(depth - 1.01, Math.min(this.distance / radius, 1) / 200);
    const far = Math.max(depth + 1.01, 2 * near);
    const [x, y] = [innerHeight / innerWidth / this.slope, 1 / this.slope];
    if (this.isOrthographic) {
      const zoom = radius / this.distance;
      const [z, w] = [2 / (near - far), (far + near) / (near - far)];
      return { eye, projection: [x * zoom, 0, 0, 0, 0, y * zoom, 0, 0, 0, 0, z, 0, 0, 0, w, 1] };
    }
    const [z, w] = [(far + near) / (near - far), (2 * far * near) / (near - far)];
    return { eye, projection: [x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, -1, 0, 0, w, 0] };
  }
}
