// The view of a plane figure. It is shown as an image, in which nothing can run.

import { freeArea, typed } from "./dom.js";

const SHEET_MARGIN = 0.94;
const [MIN_MAGNIFICATION, MAX_MAGNIFICATION] = [0.05, 200];

export class Sheet {
  hint = "Drag to pan · Scroll to zoom · Double-click to fit";
  /** Whether the user has moved the figure since it was last fitted. */
  isMoved = false;
  #image = typed("figure", HTMLImageElement);
  /** Where the figure's centre is in the window. */
  #x = 0;
  #y = 0;
  #magnification = 1;

  constructor() {
    const settle = () => (this.isMoved ? this.#place() : this.fit());
    this.#image.addEventListener("load", settle);
    addEventListener("resize", settle);
  }

  /** @param {string} svg */
  show(svg) {
    this.#image.src = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}`;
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
