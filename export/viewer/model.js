// A model, as src/viewer/model.rs writes it, with buffers that src/viewer/batches.rs lays out.

import { cornersOf, dot } from "./vector.js";
/** @import { Bounds, Vector } from "./vector.js" */

/**
 * @typedef {[number, number]} Span Where a buffer starts and ends in the model's bytes.
 *
 * @typedef {"facets" | "sphere" | "cylinder" | "lines" | "points"} Shading
 *
 * @typedef {{shape: Shading, vertices: Span, indices: Span}} PackedMesh
 * @typedef {PackedMesh & {isTranslucent: boolean, instances: Span}} PackedBatch
 * @typedef {{name: string | null, bounds: Bounds, batches: PackedBatch[]}} PackedObject
 *
 * @typedef {object} PackedGroups
 * @property {(PackedMesh & {kind: number})[]} meshes
 * @property {Span} members
 * @property {Span} colorings
 * @property {number} root The word at which the root's colouring starts.
 *
 * @typedef {object} Level
 * @property {boolean} isSimplified
 * @property {number} partCount How many parts and stand-ins it draws.
 * @property {PackedObject[]} objects
 * @property {PackedGroups[]} groups
 *
 * @typedef {{shape: Shading, vertices: Uint8Array, indices: Uint8Array}} Mesh
 * @typedef {Mesh & {isTranslucent: boolean, instances: Uint8Array}} Batch
 * @typedef {{bounds: Bounds, batches: Batch[]}} ModelObject
 *
 * @typedef {{eye: Vector, up: Vector, back: Vector, fieldOfView: number}} Viewpoint
 * @typedef {{name: string, value: number, low: number, high: number, isInteger: boolean, isBoolean: boolean}} Slider
 * @typedef {{location: Vector, axes: Vector[], text: string}} Turtle
 *
 * @typedef {object} Model
 * @property {string} language
 * @property {string} description
 * @property {string} output
 * @property {number} partCount
 * @property {Level[]} levels The first is for a GPU, and the last for a browser that has none.
 * @property {Uint8Array} bytes
 * @property {boolean} [isZUp]
 * @property {boolean} [isInMillimetres]
 * @property {boolean} [areNumbered] Whether the objects are solutions, which are laid out side by side.
 * @property {boolean} [isOverlapping] Whether the objects stand in one place, and so are best seen one at a time.
 * @property {string | null} [background]
 * @property {Viewpoint | null} [viewpoint]
 * @property {Slider[]} [sliders]
 * @property {Turtle | null} [turtle]
 * @property {string} [svg]
 * @property {Handles} [handles]
 *
 * @typedef {object} Handles The named points of a figure, and where its drawing lies among them.
 * @property {{name: string, at: [number, number]}[]} points
 * @property {[number, number]} center The middle of the drawing, in the figure's coordinates.
 * @property {number} scale The pixels of the drawing in one unit of the figure.
 */

export const VERTEX_BYTES = 16;
export const INSTANCE_BYTES = 52;
export const INSTANCE_WORDS = INSTANCE_BYTES / 4;

/** An object with more points than this is outlined by its bounds. */
const MAX_OUTLINE_POINTS = 400_000;

/** @type {(packed: Uint8Array) => Model} */
export function unpack(packed) {
  const end = 4 + new DataView(packed.buffer).getUint32(0, true);
  return { ...JSON.parse(new TextDecoder().decode(packed.subarray(4, end))), bytes: packed.subarray(end) };
}

/** @type {(bytes: Uint8Array, span: Span) => Uint8Array} */
export const bytesIn = (bytes, span) => bytes.subarray(...span);

/** @type {(bytes: Uint8Array, mesh: PackedMesh) => Mesh} */
export const meshIn = (bytes, { shape, vertices, indices }) => ({
  shape,
  vertices: bytesIn(bytes, vertices),
  indices: bytesIn(bytes, indices),
});

/** @type {(bytes: Uint8Array, stride: number) => Float32Array[]} */
const recordsOf = (bytes, stride) =>
  Array.from(
    { length: bytes.length / stride },
    (_, index) => new Float32Array(bytes.buffer, bytes.byteOffset + index * stride, stride / 4),
  );

/** @type {(rows: Float32Array, point: Vector) => Vector} */
function placed(rows, point) {
  /** @param {number} at */
  const coordinate = (at) => dot([rows[at], rows[at + 1], rows[at + 2]], point) + rows[at + 3];
  return [coordinate(0), coordinate(4), coordinate(8)];
}

/**
 * Points that enclose an object, as tightly as is cheap.
 * @type {(object: ModelObject) => Vector[]}
 */
export function outlineOf({ batches, bounds }) {
  const cube = cornersOf([[0, 0, 0], [1, 1, 1]]);
  /** @type {(batch: Batch) => number} */
  const size = ({ vertices, instances }) =>
    vertices.length / VERTEX_BYTES + (cube.length * instances.length) / INSTANCE_BYTES;
  if (batches.reduce((sum, batch) => sum + size(batch), 0) > MAX_OUTLINE_POINTS) return cornersOf(bounds);
  return batches.flatMap((batch) => {
    const instances = recordsOf(batch.instances, INSTANCE_BYTES);
    const vertices = recordsOf(batch.vertices, VERTEX_BYTES);
    /** @type {Vector[]} Whatever has several instances lies in the unit cube. */
    const points = instances.length > 1 ? cube : vertices.map(([x, y, z]) => [x, y, z]);
    return instances.flatMap((rows) => points.map((point) => placed(rows, point)));
  });
}

/** @type {(base64: string) => Uint8Array} */
export function fromBase64(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
