// A model, as src/viewer/model.rs writes it.

/** @import { Bounds, Vector } from "./vector.js" */

/**
 * @typedef {[number, number]} Span Where a buffer starts and ends in the model's bytes.
 *
 * @typedef {object} Batch
 * @property {"facets" | "sphere" | "cylinder" | "lines" | "points"} shape
 * @property {boolean} isTranslucent
 * @property {Span} vertices
 * @property {Span} indices
 * @property {Span} instances
 *
 * @typedef {{name: string | null, bounds: Bounds, batches: Batch[]}} ModelObject
 * @typedef {{eye: Vector, up: Vector, back: Vector, fieldOfView: number}} Viewpoint
 * @typedef {{name: string, value: number, low: number, high: number, isInteger: boolean}} Slider
 * @typedef {{location: Vector, axes: Vector[], text: string}} Turtle
 *
 * @typedef {object} Model
 * @property {string} language
 * @property {string} description
 * @property {string} output
 * @property {ModelObject[]} objects
 * @property {Uint8Array} bytes
 * @property {boolean} [isZUp]
 * @property {boolean} [isOverlapping] Whether the objects stand in one place, and so are best seen one at a time.
 * @property {string | null} [background]
 * @property {Viewpoint | null} [viewpoint]
 * @property {Slider[]} [sliders]
 * @property {Turtle | null} [turtle]
 * @property {string} [svg]
 */

/** @type {(packed: Uint8Array) => Model} */
export function unpack(packed) {
  const end = 4 + new DataView(packed.buffer).getUint32(0, true);
  return { ...JSON.parse(new TextDecoder().decode(packed.subarray(4, end))), bytes: packed.subarray(end) };
}

/** @type {(base64: string) => Uint8Array} */
export function fromBase64(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
