// The view of a model in three dimensions.

import { drawAxes } from "./axes.js";
import { Camera } from "./camera.js";
import { element, typed } from "./dom.js";
import { outlineOf } from "./model.js";
import { Renderer } from "./renderer.js";
import { add, cornersOf, union } from "./vector.js";
/** @import { Model, ModelObject, Turtle } from "./model.js" */
/** @import { Bounds } from "./vector.js" */

/** The room that fitting leaves round Zomic's current location, in millimetres. */
const TURTLE_ROOM = 40;

/** @type {(turtle: Turtle) => Bounds} */
const roomFor = ({ location }) => [add(location, [1, 1, 1], -TURTLE_ROOM), add(location, [1, 1, 1], TURTLE_ROOM)];

export class Space {
  hint = "Drag to orbit · Shift-drag to pan · Scroll to zoom · Double-click to fit";
  /** Whether the user has moved the camera since it last framed the model. */
  isMoved = false;
  #solids = typed("solids", HTMLCanvasElement);
  #axes = typed("axes", HTMLCanvasElement);
  #renderer = new Renderer(this.#solids);
  #camera = new Camera(false);
  /** @type {{model: Model, objects: ModelObject[], turtle?: Turtle | null, bounds?: Bounds} | undefined} */
  #shown;
  /** The last that a script has set, as JSON. */
  #lastViewpoint = "";
  #isDrawDue = false;
  /** @type {Bounds | undefined} The box around the frames of an animation that have been shown. */
  #swept;

  constructor() {
    addEventListener("resize", () => this.#redraw());
    // Preventing the default asks the browser to give the context back.
    this.#solids.addEventListener("webglcontextlost", (event) => event.preventDefault());
    this.#solids.addEventListener("webglcontextrestored", () => {
      this.#renderer = new Renderer(this.#solids);
      this.#load();
    });
  }

  get hasGpu() {
    return !this.#renderer.isSoftware;
  }

  /**
   * Keeps the camera, unless there was nothing to aim it at or the script has asked for another.
   * @type {(model: Model, objects: ModelObject[], turtle?: Turtle | null) => void}
   */
  show(model, objects, turtle) {
    const before = this.#shown;
    const boxes = [...objects.map((object) => object.bounds), ...(turtle ? [roomFor(turtle)] : [])];
    // An editor may empty a file before it writes it, which must not cost the user their view.
    const bounds = boxes.length > 0 ? boxes.reduce(union) : before?.bounds;
    this.#shown = { model, objects, turtle, bounds };
    element("space").style.background = model.background ?? "";
    const viewpoint = JSON.stringify(model.viewpoint);
    const isNewViewpoint = model.viewpoint && viewpoint !== this.#lastViewpoint;
    if (model.viewpoint) this.#lastViewpoint = viewpoint;
    if (!before?.bounds || before.model.language !== model.language || isNewViewpoint) this.home();
    this.#load();
  }

  /** @type {(dx: number, dy: number) => void} */
  drag(dx, dy) {
    this.#camera.orbit(dx, dy);
    this.#redraw();
  }

  /** @type {(dx: number, dy: number) => void} */
  pan(dx, dy) {
    this.#camera.pan(dx, dy);
    this.isMoved = true;
    this.#redraw();
  }

  /** @type {(factor: number, x: number, y: number) => void} */
  zoom(factor, x, y) {
    this.#camera.zoom(factor, x, y);
    this.isMoved = true;
    this.#redraw();
  }

  fit() {
    if (!this.#shown) return;
    const { objects, turtle } = this.#shown;
    const points = objects.flatMap(outlineOf);
    if (turtle) points.push(...cornersOf(roomFor(turtle)));
    if (points.length > 0) this.#camera.fit(points);
    this.isMoved = false;
    this.#swept = this.#shown.bounds;
    this.#redraw();
  }

  /** Draws back if this frame of an animation reaches beyond the earlier ones, unless the user has chosen the view. */
  makeRoom() {
    const bounds = this.#shown?.bounds;
    if (!bounds) return;
    const before = this.#swept;
    this.#swept = union(before ?? bounds, bounds);
    if (before && !this.isMoved && String(before) !== String(this.#swept)) this.#camera.fit(cornersOf(this.#swept));
  }

  home() {
    const { model, bounds } = this.#shown ?? {};
    this.#camera = new Camera(model?.isZUp ?? false);
    this.fit();
    if (model?.viewpoint && bounds) {
      this.#camera.adopt(model.viewpoint, bounds);
      this.isMoved = true;
    }
  }

  #load() {
    if (this.#shown?.bounds) {
      const { objects, bounds } = this.#shown;
      this.#renderer.load(objects.flatMap((object) => object.batches), bounds);
    }
    this.#redraw();
  }

  #redraw() {
    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    requestAnimationFrame(() => {
      this.#isDrawDue = false;
      const [width, height] = [innerWidth, innerHeight].map((pixels) => Math.round(pixels * devicePixelRatio));
      for (const canvas of [this.#solids, this.#axes]) {
        if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
      }
      this.#renderer.draw(this.#camera);
      drawAxes(this.#axes, this.#camera, this.#shown?.turtle);
    });
  }
}
