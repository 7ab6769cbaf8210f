// The view of a model in three dimensions.

import { drawMarks } from "./axes.js";
import { Camera } from "./camera.js";
import { clearedPen, element, setText, typed } from "./dom.js";
import { drawGrid } from "./grid.js";
import { outlineOf } from "./model.js";
import { Renderer } from "./renderer.js";
import { add, cornersOf, union } from "./vector.js";
/** @import { Side } from "./camera.js" */
/** @import { Model, ModelObject, Turtle } from "./model.js" */
/** @import { Bounds, Vector } from "./vector.js" */

/** The room that fitting leaves round Zomic's current location, in millimetres. */
const TURTLE_ROOM = 40;

/** @type {(turtle: Turtle) => Bounds} */
const roomFor = ({ location }) => [add(location, [1, 1, 1], -TURTLE_ROOM), add(location, [1, 1, 1], TURTLE_ROOM)];

/** The colour behind a snapshot, if the script sets none. */
const SNAPSHOT_BACKGROUND = "#23272f";

/**
 * A number on top of each, since its foot may be hidden behind the row in front.
 * @type {(objects: ModelObject[]) => {text: string, at: Vector}[]}
 */
const numbersOf = (objects) =>
  objects.map(({ bounds: [low, high] }, index) => ({
    text: String(index + 1),
    at: [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2, high[2]],
  }));

export class Space {
  hint = "Drag to orbit · Shift-drag to pan · Scroll to zoom · Double-click to fit";
  /** Whether the camera has been panned or zoomed, or placed by the script, since it last framed the model. */
  isMoved = false;
  /** Whether it has orbited since then. */
  isTurned = false;
  /** Whether it is still where the script has put it. */
  #isScripted = false;
  #hasGrid = false;
  /** @type {Vector | undefined} Where the model has been clicked. */
  #picked;
  #grid = typed("grid", HTMLCanvasElement);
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

  get camera() {
    return this.#camera;
  }

  get bounds() {
    return this.#shown?.bounds;
  }

  /** @param {boolean} hasGrid */
  setGrid(hasGrid) {
    this.#hasGrid = hasGrid;
    this.#redraw();
  }

  /** @param {boolean} isOrthographic */
  setOrthographic(isOrthographic) {
    this.#camera.isOrthographic = isOrthographic;
    if (!this.isMoved && !this.isTurned) this.fit();
    this.#redraw();
  }

  /** @param {Vector | undefined} point */
  markPicked(point) {
    this.#picked = point;
    this.#redraw();
  }

  /** @param {Side} side */
  lookFrom(side) {
    this.#camera.lookFrom(side);
    this.fit();
  }

  /** The model as it is on the screen, without what is drawn around it. */
  snapshot() {
    this.#draw();
    const canvas = new OffscreenCanvas(this.#solids.width, this.#solids.height);
    const pen = canvas.getContext("2d");
    if (!pen) throw new Error("the browser cannot draw on a canvas");
    pen.fillStyle = this.#shown?.model.background ?? SNAPSHOT_BACKGROUND;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(this.#solids, 0, 0);
    return canvas.convertToBlob();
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
    const hasLostViewpoint = this.#isScripted && !model.viewpoint && objects.length > 0;
    if (model.viewpoint || hasLostViewpoint) this.#lastViewpoint = viewpoint;
    const isOtherModel = !before?.bounds || before.model.language !== model.language;
    if (isOtherModel || isNewViewpoint || hasLostViewpoint) this.home();
    this.#load();
  }

  /** @type {(dx: number, dy: number) => void} */
  drag(dx, dy) {
    this.#camera.orbit(dx, dy);
    [this.isTurned, this.#isScripted] = [true, false];
    this.#redraw();
  }

  /** @type {(dx: number, dy: number) => void} */
  pan(dx, dy) {
    this.#camera.pan(dx, dy);
    [this.isMoved, this.#isScripted] = [true, false];
    this.#redraw();
  }

  /** @type {(factor: number, x: number, y: number) => void} */
  zoom(factor, x, y) {
    this.#camera.zoom(factor, x, y);
    [this.isMoved, this.#isScripted] = [true, false];
    this.#redraw();
  }

  fit() {
    if (!this.#shown) return;
    const { objects, turtle } = this.#shown;
    const points = objects.flatMap(outlineOf);
    if (turtle) points.push(...cornersOf(roomFor(turtle)));
    if (points.length > 0) this.#camera.fit(points);
    this.isMoved = this.isTurned = this.#isScripted = false;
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
    const { isOrthographic } = this.#camera;
    this.#camera = Object.assign(new Camera(model?.isZUp ?? false), { isOrthographic });
    this.fit();
    if (model?.viewpoint && bounds) {
      this.#camera.adopt(model.viewpoint, bounds);
      this.isMoved = this.#isScripted = true;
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
      this.#draw();
    });
  }

  #draw() {
    const [width, height] = [innerWidth, innerHeight].map((pixels) => Math.round(pixels * devicePixelRatio));
    for (const canvas of [this.#grid, this.#solids, this.#axes]) {
      if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    }
    this.#renderer.draw(this.#camera);

    const { model, objects = [], turtle, bounds } = this.#shown ?? {};
    const labels = model?.areNumbered && objects.length > 1 ? numbersOf(objects) : [];
    drawMarks(this.#axes, this.#camera, { turtle, labels, picked: this.#picked });
    const pen = clearedPen(this.#grid);
    const side = this.#hasGrid && bounds && drawGrid(pen, this.#camera, bounds);
    setText("scale", side ? `1 square = ${side}${model?.isInMillimetres ? " mm" : ""}` : "");
  }
}
