// A camera that orbits a target.

import { add, basisFrom, boundsOf, dot, inBasis, rotate, scale, sphereAround, subtract } from "./vector.js";
/** @import { Bounds, Vector } from "./vector.js" */
/** @import { Viewpoint } from "./model.js" */

const RADIANS_PER_PIXEL = 0.007;
const FIT_MARGIN = 1.2;

export class Camera {
  /** @type {Vector} */
  target = [0, 0, 0];
  distance = 1;
  /** Half the window's height, one unit in front of the eye. */
  slope = Math.tan(Math.PI / 12);

  /** @param {boolean} isZUp */
  constructor(isZUp) {
    /** @type {Vector} The axis that stays upright. */
    this.pole = isZUp ? [0, 0, 1] : [0, 1, 0];
    this.basis = basisFrom(isZUp ? [0.55, -1, 0.7] : [0.55, 0.45, 1], this.pole);
  }

  get eye() {
    return add(this.target, this.basis.back, this.distance);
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
      const [high, low] = [1, -1].map((side) =>
        seen.reduce((most, point) => Math.max(most, side * point[axis] + slope * point[2]), -Infinity),
      );
      return { middle: (high - low) / 2, depth: (high + low) / (2 * slope) };
    });
    const { right, up, back } = this.basis;
    this.target = add(add(scale(right, across.middle), up, upright.middle), back, center[2]);
    this.distance = Math.max(Math.max(across.depth, upright.depth) - center[2], 1.5 * radius);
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
    const pixels = innerHeight / (2 * this.slope * -z);
    return z < 0 ? [innerWidth / 2 + x * pixels, innerHeight / 2 - y * pixels] : null;
  }

  /**
   * The eye and the projection for a model that has been moved and scaled into the unit sphere.
   * @param {Bounds} bounds
   */
  lensFor(bounds) {
    const { center, radius } = sphereAround(bounds);
    const eye = scale(subtract(this.eye, center), 1 / radius);
    const depth = dot(eye, this.basis.back);
    const near = Math.max(depth - 1.01, Math.min(this.distance / radius, 1) / 200);
    const far = Math.max(depth + 1.01, 2 * near);
    const [x, y] = [innerHeight / innerWidth / this.slope, 1 / this.slope];
    const [z, w] = [(far + near) / (near - far), (2 * far * near) / (near - far)];
    return { eye, projection: [x, 0, 0, 0, 0, y, 0, 0, 0, 0, z, -1, 0, 0, w, 0] };
  }
}
