// The buttons for the standard views, the projection and the grid.

import { element } from "./dom.js";
/** @import { Side } from "./camera.js" */
/** @import { Shown } from "./main.js" */
/** @import { Space } from "./space.js" */

/** @type {Side[]} */
const BUTTON_SIDES = ["front", "back", "left", "right", "top", "bottom"];

/** @type {(button: HTMLElement) => boolean} Presses a button that stays down, or lets it go. */
const toggle = (button) => (button.ariaPressed = String(button.ariaPressed !== "true")) === "true";

export class Toolbar {
  /** @type {Space | undefined} */
  #space;
  /** Whether the user has switched the grid. Until then, a model has one if it has a real size. */
  #hasChosenGrid = false;

  constructor() {
    for (const side of BUTTON_SIDES) element(side).addEventListener("click", () => this.#space?.lookFrom(side));
    const [orthographic, grid] = [element("orthographic"), element("gridded")];
    orthographic.addEventListener("click", () => this.#space?.setOrthographic(toggle(orthographic)));
    grid.addEventListener("click", () => {
      this.#hasChosenGrid = true;
      this.#space?.setGrid(toggle(grid));
    });
  }

  /** @param {Shown} shown */
  show({ model: { isInMillimetres = false }, space }) {
    this.#space = space;
    element("toolbar").hidden = !space;
    if (this.#hasChosenGrid) return;
    element("gridded").ariaPressed = String(isInMillimetres);
    space?.setGrid(isInMillimetres);
  }
}
