// The view of a plane figure. It is shown as an image, in which nothing can run.

import { freeArea, typed } from "./dom.js";
/** @import { Handles, Model } from "./model.js" */

const SHEET_MARGIN = 0.94;
const [MIN_MAGNIFICATION, MAX_MAGNIFICATION] = [0.05, 200];

/** How near to a point a press must be to take hold of it, in CSS pixels. */
const GRIP_RADIUS = 14;

/** @type {(svg: string | undefined) => string} */
const svgUrl = (svg = "") => `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`;

export class Sheet {
  hint = "Drag to pan · Scroll to zoom · Double-click to fit";
  /** Whether the user has moved the figure since it was last fitted. */
  isMoved = false;
  #image = typed("figure", HTMLImageElement);
  /** Where the figure's centre is in the window. */
  #x = 0;
  #y = 0;
  #magnification = 1;
  /** @type {Handles} */
  #handles = { points: [], center: [0, 0], scale: 1 };

  constructor() {
    const settle = () => (this.isMoved ? this.#place() : this.fit());
    this.#image.addEventListener("load", settle);
    addEventListener("resize", settle);
  }

  /** @param {Model} model */
  show({ svg, handles = this.#handles }) {
    this.#image.src = svgUrl(svg);
    this.#handles = handles;
  }

  /**
   * Shows the same figure after a point has moved. Each drawing is fitted to its own figure, so the
   * image is shifted and scaled to keep the other points still.
   * @param {Model} model
   */
  async showMoved(model) {
    const before = this.#handles;
    const { handles = before } = model;
    // An image that has been loaded once is shown at once, and so together with its new place.
    const loaded = new Image();
    loaded.src = svgUrl(model.svg);
    await loaded.decode().catch(() => {});
    if (this.#handles !== before) return;

    [this.#x, this.#y] = this.#toWindow(handles.center);
    this.#magnification *= before.scale / handles.scale;
    this.isMoved = true;
    this.#place();
    this.show(model);
  }

  /** @type {(at: [number, number]) => [number, number]} */
  #toWindow([x, y]) {
    const { center, scale } = this.#handles;
    const pixels = scale * this.#magnification;
    return [this.#x + (x - center[0]) * pixels, this.#y - (y - center[1]) * pixels];
  }

  /**
   * The figure's coordinates of a place in the window.
   * @type {(x: number, y: number) => [number, number]}
   */
  toFigure(x, y) {
    const { center, scale } = this.#handles;
    const pixels = scale * this.#magnification;
    return [center[0] + (x - this.#x) / pixels, center[1] - (y - this.#y) / pixels];
  }

  /**
   * The name of the point that is nearest to a place in the window, if one is within reach.
   * @type {(x: number, y: number) => string | undefined}
   */
  pointNear(x, y) {
    let nearest;
    let reach = GRIP_RADIUS;
    for (const { name, at } of this.#handles.points) {
      const [pointX, pointY] = this.#toWindow(at);
      const distance = Math.hypot(pointX - x, pointY - y);
      if (distance < reach) [nearest, reach] = [name, distance];
    }
    return nearest;
  }

  /** @type {(dx: number, dy: number) => void} */
  drag(dx, dy) {
    this.pan(dx, dy);
  }

  /** @type {(dx: number, dy: number) => void} */
  pan(dx, dy) {
    this.#x += dx;
    this.#y += dy;
    this.isMoved = true;
    this.#place();
  }

  /** @type {(factor: number, x: number, y: number) => void} */
  zoom(factor, x, y) {
    const before = this.#magnification;
    this.#magnification = Math.min(Math.max(before * factor, MIN_MAGNIFICATION), MAX_MAGNIFICATION);
    const growth = this.#magnification / before - 1;
    this.pan((this.#x - x) * growth, (this.#y - y) * growth);
  }

  fit() {
    const { x, y, width, height } = freeArea();
    const { naturalWidth, naturalHeight } = this.#image;
    [this.#x, this.#y] = [x, y];
    this.#magnification = SHEET_MARGIN * Math.min(width / naturalWidth, height / naturalHeight);
    this.isMoved = false;
    this.#place();
  }

  home() {
    this.fit();
  }

  #place() {
    const { naturalWidth, naturalHeight, style } = this.#image;
    const [width, height] = [naturalWidth * this.#magnification, naturalHeight * this.#magnification];
    const [left, top] = [this.#x - width / 2, this.#y - height / 2];
    Object.assign(style, { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` });
  }
}
