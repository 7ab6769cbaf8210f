// One batch on the GPU.

import { INSTANCE_BYTES, INSTANCE_WORDS, VERTEX_BYTES } from "./model.js";
/** @import { Batch } from "./model.js" */
/** @import { Vector } from "./vector.js" */

/** More translucent instances than this take too long to sort for each frame. */
const MAX_SORTED = 100_000;

export class Buffers {
  /**
   * @param {WebGL2RenderingContext} gl
   * @param {Batch} batch
   */
  constructor(gl, batch) {
    this.gl = gl;
    this.shape = batch.shape;
    this.isTranslucent = batch.isTranslucent;
    this.mode = this.shape === "points" ? gl.POINTS : this.shape === "lines" ? gl.LINES : gl.TRIANGLES;
    this.instances = batch.instances;
    this.instanceCount = this.instances.length / INSTANCE_BYTES;
    this.indexCount = batch.indices.length / 4;

    /** @type {(target: number, data: Uint8Array) => WebGLBuffer} */
    const upload = (target, data) => {
      const buffer = gl.createBuffer();
      gl.bindBuffer(target, buffer);
      gl.bufferData(target, data, gl.STATIC_DRAW);
      return buffer;
    };
    /** @type {(location: number, size: number, type: number, stride: number, offset: number) => void} */
    const attribute = (location, size, type, stride, offset) => {
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, size, type, type === gl.UNSIGNED_BYTE, stride, offset);
      gl.vertexAttribDivisor(location, stride === INSTANCE_BYTES ? 1 : 0);
    };
    this.vertexArray = gl.createVertexArray();
    gl.bindVertexArray(this.vertexArray);
    this.indexBuffer = upload(gl.ELEMENT_ARRAY_BUFFER, batch.indices);
    this.vertexBuffer = upload(gl.ARRAY_BUFFER, batch.vertices);
    attribute(0, 3, gl.FLOAT, VERTEX_BYTES, 0);
    attribute(1, 4, gl.UNSIGNED_BYTE, VERTEX_BYTES, 12);
    this.instanceBuffer = upload(gl.ARRAY_BUFFER, this.instances);
    for (const row of [0, 1, 2]) attribute(2 + row, 4, gl.FLOAT, INSTANCE_BYTES, 16 * row);
    attribute(5, 4, gl.UNSIGNED_BYTE, INSTANCE_BYTES, 48);
  }

  /**
   * Puts the farthest instances first, as blending needs.
   * @param {Vector} eye
   */
  sortFrom(eye) {
    const { gl, instances, instanceCount: length } = this;
    if (length > MAX_SORTED) return;
    const floats = new Float32Array(instances.buffer, instances.byteOffset, length * INSTANCE_WORDS);
    /** @type {(at: number) => number} One coordinate of a cube's centre, from a row of its matrix. */
    const middle = (at) => (floats[at] + floats[at + 1] + floats[at + 2]) / 2 + floats[at + 3];
    const distances = Float64Array.from({ length }, (_, index) => {
      const at = index * INSTANCE_WORDS;
      return (middle(at) - eye[0]) ** 2 + (middle(at + 4) - eye[1]) ** 2 + (middle(at + 8) - eye[2]) ** 2;
    });
    const order = Uint32Array.from(distances.keys()).toSorted((a, b) => distances[b] - distances[a]);
    const sorted = new Uint8Array(instances.length);
    order.forEach((from, to) => {
      sorted.set(instances.subarray(from * INSTANCE_BYTES, (from + 1) * INSTANCE_BYTES), to * INSTANCE_BYTES);
    });
    gl.bindBuffer(gl.ARRAY_BUFFER, this.instanceBuffer);
    gl.bufferSubData(gl.ARRAY_BUFFER, 0, sorted);
  }

  draw() {
    this.gl.bindVertexArray(this.vertexArray);
    this.gl.drawElementsInstanced(this.mode, this.indexCount, this.gl.UNSIGNED_INT, 0, this.instanceCount);
  }

  free() {
    this.gl.deleteVertexArray(this.vertexArray);
    for (const buffer of [this.indexBuffer, this.vertexBuffer, this.instanceBuffer]) this.gl.deleteBuffer(buffer);
  }
}
