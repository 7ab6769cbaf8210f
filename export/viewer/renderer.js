// Draws batches with WebGL 2.

import { Buffers } from "./buffers.js";
import { COLOR_SHADER, DEPTH_SHADER, SHAPES, SKY_DIRECTIONS, SKY_MAP_SIZE, VERTEX_SHADER } from "./shaders.js";
import { basisFrom, sphereAround } from "./vector.js";
/** @import { Camera } from "./camera.js" */
/** @import { Batch } from "./model.js" */
/** @import { Basis, Bounds, Vector } from "./vector.js" */

/** Ambient occlusion draws the model once for each direction, so a model with more triangles than this has none. */
const MAX_OCCLUDING_TRIANGLES = { gpu: 3_000_000, software: 30_000 };

const ORTHOGRAPHIC = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1];

/** Directions spread evenly over the sphere, along a Fibonacci spiral. */
const SKY = Array.from({ length: SKY_DIRECTIONS }, (_, k) => {
  const [height, angle] = [1 - (2 * k + 1) / SKY_DIRECTIONS, k * Math.PI * (3 - Math.sqrt(5))];
  const ring = Math.sqrt(1 - height ** 2);
  return basisFrom([ring * Math.cos(angle), height, ring * Math.sin(angle)], [0, 1, 0]);
});

/** @type {(basis: Basis) => number[]} */
const columnsOf = ({ right, up, back }) => [...right, ...up, ...back];

/** @type {(gl: WebGL2RenderingContext, fragmentShader: string) => WebGLProgram} */
function link(gl, fragmentShader) {
  const program = gl.createProgram();
  for (const [type, source] of new Map([[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, fragmentShader]])) {
    const shader = gl.createShader(type);
    if (!shader) throw new Error("WebGL has stopped working");
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    if (!gl.getShaderParameter(shader, gl.COMPILE_STATUS)) throw new Error(`${gl.getShaderInfoLog(shader)}`);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(`${gl.getProgramInfoLog(program)}`);
  return program;
}

/** @type {(gl: WebGL2RenderingContext) => boolean} */
function isSoftware(gl) {
  const names = gl.getExtension("WEBGL_debug_renderer_info");
  return /swiftshader|llvmpipe|basic render/i.test(gl.getParameter(names?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER));
}

export class Renderer {
  /** @type {Buffers[]} */
  #batches = [];
  /** @type {Bounds} */
  #bounds = [[0, 0, 0], [0, 0, 0]];
  #hasSky = false;
  #gl;
  #depthProgram;
  #colorProgram;
  #skyMaps;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
    if (!gl) throw new Error("this browser has no WebGL 2, which the viewer needs to draw in three dimensions");
    this.#gl = gl;
    /** Whether the browser draws without a GPU. */
    this.isSoftware = isSoftware(gl);
    this.#depthProgram = link(gl, DEPTH_SHADER);
    this.#colorProgram = link(gl, COLOR_SHADER);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);

    const maps = gl.TEXTURE_2D_ARRAY;
    this.#skyMaps = gl.createTexture();
    gl.bindTexture(maps, this.#skyMaps);
    gl.texStorage3D(maps, 1, gl.DEPTH_COMPONENT16, SKY_MAP_SIZE, SKY_MAP_SIZE, SKY_DIRECTIONS);
    gl.texParameteri(maps, gl.TEXTURE_COMPARE_MODE, gl.COMPARE_REF_TO_TEXTURE);
    gl.texParameteri(maps, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(maps, wrap, gl.CLAMP_TO_EDGE);
  }

  /** @type {(batches: Batch[], bounds: Bounds) => void} */
  load(batches, bounds) {
    for (const batch of this.#batches) batch.free();
    this.#batches = batches.map((batch) => new Buffers(this.#gl, batch));
    this.#bounds = bounds;
    const occluders = this.#batches.filter((batch) => batch.mode === this.#gl.TRIANGLES && !batch.isTranslucent);
    const triangles = occluders.reduce((sum, batch) => sum + (batch.indexCount / 3) * batch.instanceCount, 0);
    this.#hasSky = triangles > 0 && triangles <= MAX_OCCLUDING_TRIANGLES[this.isSoftware ? "software" : "gpu"];
    if (this.#hasSky) this.#drawSkyMaps(occluders);
  }

  /** @param {Camera} camera */
  draw(camera) {
    const [gl, program] = [this.#gl, this.#colorProgram];
    const { eye, projection } = camera.lensFor(this.#bounds);
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const opaque = this.#batches.filter((batch) => !batch.isTranslucent);
    if (this.#hasSky) {
      // With the depths known first, occlusion is worked out only for what can be seen.
      gl.colorMask(false, false, false, false);
      this.#look(this.#depthProgram, eye, camera.basis, projection);
      this.#drawBatches(this.#depthProgram, opaque);
      gl.colorMask(true, true, true, true);
    }
    this.#look(program, eye, camera.basis, projection);
    gl.uniform1i(gl.getUniformLocation(program, "hasSky"), Number(this.#hasSky));
    gl.uniformMatrix3fv(gl.getUniformLocation(program, "sky"), false, SKY.flatMap(columnsOf));
    this.#drawBatches(program, opaque);

    const translucent = this.#batches.filter((batch) => batch.isTranslucent);
    for (const batch of translucent) batch.sortFrom(camera.eye);
    gl.enable(gl.BLEND);
    gl.depthMask(false);
    this.#drawBatches(program, translucent);
    gl.depthMask(true);
    gl.disable(gl.BLEND);
  }

  /** @param {Buffers[]} occluders */
  #drawSkyMaps(occluders) {
    const gl = this.#gl;
    const framebuffer = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    gl.viewport(0, 0, SKY_MAP_SIZE, SKY_MAP_SIZE);
    SKY.forEach((basis, layer) => {
      gl.framebufferTextureLayer(gl.FRAMEBUFFER, gl.DEPTH_ATTACHMENT, this.#skyMaps, 0, layer);
      gl.clear(gl.DEPTH_BUFFER_BIT);
      this.#look(this.#depthProgram, [0, 0, 0], basis, ORTHOGRAPHIC);
      this.#drawBatches(this.#depthProgram, occluders);
    });
    gl.deleteFramebuffer(framebuffer);
  }

  /** @type {(program: WebGLProgram, eye: Vector, basis: Basis, projection: number[]) => void} */
  #look(program, eye, basis, projection) {
    const gl = this.#gl;
    const { center, radius } = sphereAround(this.#bounds);
    gl.useProgram(program);
    gl.uniform3fv(gl.getUniformLocation(program, "center"), center);
    gl.uniform1f(gl.getUniformLocation(program, "radius"), radius);
    gl.uniform1f(gl.getUniformLocation(program, "pointSize"), 3 * devicePixelRatio);
    gl.uniform3fv(gl.getUniformLocation(program, "eye"), eye);
    gl.uniformMatrix3fv(gl.getUniformLocation(program, "basis"), false, columnsOf(basis));
    gl.uniformMatrix4fv(gl.getUniformLocation(program, "projection"), false, projection);
  }

  /** @type {(program: WebGLProgram, batches: Buffers[]) => void} */
  #drawBatches(program, batches) {
    const shape = this.#gl.getUniformLocation(program, "shape");
    for (const batch of batches) {
      this.#gl.uniform1i(shape, SHAPES[batch.shape]);
      batch.draw();
    }
  }
}
