// Expands groups, as src/viewer/group_buffers.rs lays them out, into batches of instances.

import { INSTANCE_BYTES, INSTANCE_WORDS, bytesIn, meshIn } from "./model.js";
/** @import { Batch, ModelObject, PackedGroups } from "./model.js" */
/** @import { Vector } from "./vector.js" */

/** What a member has in place of the kind of a mesh if it is a copy of a group. */
const COPY = 0xffffffff;

/** The words of a frame: three rows of four. A member's kind or an instance's colour follows. */
const FRAME_WORDS = 12;

const IDENTITY = Float64Array.of(1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0);

/** @type {(bytes: Uint8Array) => Uint32Array} */
const wordsOf = (bytes) => new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);

/** @type {(bytes: Uint8Array) => Float32Array} */
const floatsOf = (bytes) => new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);

/**
 * Each kind of mesh has two batches: an opaque one, and after it a translucent one.
 * @type {(kind: number, color: number) => number}
 */
const batchIndex = (kind, color) => 2 * kind + (color >>> 24 < 255 ? 1 : 0);

/**
 * Sets `product` to `frame` times the frame that starts at `members[at]`.
 * @type {(product: Float64Array, frame: Float64Array, members: Float32Array, at: number) => void}
 */
function compose(product, frame, members, at) {
  for (let row = 0; row < FRAME_WORDS; row += 4) {
    for (let column = 0; column < 4; column++) {
      product[row + column] =
        frame[row] * members[at + column] +
        frame[row + 1] * members[at + 4 + column] +
        frame[row + 2] * members[at + 8 + column];
    }
    product[row + 3] += frame[row + 3];
  }
}

/** The instances of one batch, and the box around them. */
class InstanceWriter {
  /** @type {Vector} */
  low = [Infinity, Infinity, Infinity];
  /** @type {Vector} */
  high = [-Infinity, -Infinity, -Infinity];
  #end = 0;
  #floats;
  #words;

  /** @param {number} capacity */
  constructor(capacity) {
    this.#floats = new Float32Array(capacity * INSTANCE_WORDS);
    this.#words = new Uint32Array(this.#floats.buffer);
  }

  get bytes() {
    return new Uint8Array(this.#floats.buffer, 0, 4 * this.#end);
  }

  /**
   * Adds an instance, unless it lies beyond the range of single precision.
   * @type {(frame: Float64Array, color: number) => void}
   */
  add(frame, color) {
    let magnitude = 0;
    for (let word = 0; word < FRAME_WORDS; word++) {
      this.#floats[this.#end + word] = frame[word];
      magnitude += Math.abs(frame[word]);
    }
    if (!Number.isFinite(Math.fround(magnitude))) return;
    this.#words[this.#end + FRAME_WORDS] = color;
    this.#end += INSTANCE_WORDS;

    // Every mesh lies in the unit cube.
    for (let axis = 0; axis < 3; axis++) {
      const x = frame[4 * axis];
      const y = frame[4 * axis + 1];
      const z = frame[4 * axis + 2];
      const middle = frame[4 * axis + 3] + (x + y + z) / 2;
      const reach = (Math.abs(x) + Math.abs(y) + Math.abs(z)) / 2;
      this.low[axis] = Math.min(this.low[axis], middle - reach);
      this.high[axis] = Math.max(this.high[axis], middle + reach);
    }
  }
}

/**
 * Places every shape of some groups. Returns an object for each batch that they fill.
 * @type {(groups: PackedGroups, bytes: Uint8Array) => ModelObject[]}
 */
export function expandGroups(groups, bytes) {
  const frames = floatsOf(bytesIn(bytes, groups.members));
  const members = wordsOf(bytesIn(bytes, groups.members));
  const colorings = wordsOf(bytesIn(bytes, groups.colorings));

  // The shapes are counted first, so that each batch is allocated once.
  const kindCount = Math.max(...groups.meshes.map((mesh) => mesh.kind)) + 1;
  const counts = new Uint32Array(2 * kindCount);
  /** @param {number} coloring */
  function count(coloring) {
    for (let index = 0; index < colorings[coloring + 1]; index++) {
      const kind = members[(colorings[coloring] + index) * INSTANCE_WORDS + FRAME_WORDS];
      const paint = colorings[coloring + 2 + index];
      if (kind === COPY) count(paint);
      else counts[batchIndex(kind, paint)] += 1;
    }
  }
  count(groups.root);

  const writers = Array.from(counts, (capacity) => new InstanceWriter(capacity));
  /** The frame at each depth of the walk. */
  const stack = [IDENTITY];
  /** @type {(coloring: number, depth: number) => void} */
  function place(coloring, depth) {
    const frame = (stack[depth + 1] ??= new Float64Array(FRAME_WORDS));
    for (let index = 0; index < colorings[coloring + 1]; index++) {
      const at = (colorings[coloring] + index) * INSTANCE_WORDS;
      const kind = members[at + FRAME_WORDS];
      const paint = colorings[coloring + 2 + index];
      compose(frame, stack[depth], frames, at);
      if (kind === COPY) place(paint, depth + 1);
      else writers[batchIndex(kind, paint)].add(frame, paint);
    }
  }
  place(groups.root, 0);

  /** @type {ModelObject[]} */
  const objects = [];
  for (const mesh of groups.meshes) {
    for (const isTranslucent of [false, true]) {
      const { bytes: instances, low, high } = writers[2 * mesh.kind + Number(isTranslucent)];
      if (instances.length < INSTANCE_BYTES) continue;
      /** @type {Batch} */
      const batch = { ...meshIn(bytes, mesh), isTranslucent, instances };
      objects.push({ bounds: [low, high], batches: [batch] });
    }
  }
  return objects;
}
