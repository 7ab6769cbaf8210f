// Dragging the points of a figure. The server solves the figure again for each step.

import { sendDrag } from "./live.js";
/** @import { Sheet } from "./sheet.js" */

export class PointDragger {
  /** Whether the server has a figure to solve. */
  isEnabled = false;
  #sheet;
  /** @type {{name: string, pointerId: number} | undefined} */
  #held;
  /** @type {{name: string, to: [number, number]} | undefined} The step that is waiting to be sent. */
  #next;
  #isSending = false;

  /**
   * @param {HTMLElement} element Lies inside the stage, so that a press on a point never pans.
   * @param {Sheet} sheet
   */
  constructor(element, sheet) {
    this.#sheet = sheet;
    /** @param {PointerEvent} event */
    const pointAt = (event) => (this.isEnabled ? sheet.pointNear(event.x, event.y) : undefined);

    element.addEventListener("pointerdown", (event) => {
      const name = pointAt(event);
      if (name === undefined || this.#held || event.button !== 0 || event.shiftKey) return;
      event.stopPropagation();
      element.setPointerCapture(event.pointerId);
      this.#held = { name, pointerId: event.pointerId };
    });
    element.addEventListener("pointermove", (event) => {
      element.classList.toggle("on-point", Boolean(this.#held ?? pointAt(event)));
      if (this.#held?.pointerId !== event.pointerId) return;
      this.#next = { name: this.#held.name, to: sheet.toFigure(event.x, event.y) };
      void this.#send();
    });
    element.addEventListener("lostpointercapture", () => (this.#held = undefined));
  }

  /** Sends one step at a time, and always the latest, so that a slow figure never falls behind. */
  async #send() {
    if (this.#isSending) return;
    this.#isSending = true;
    while (this.#next) {
      const { name, to } = this.#next;
      this.#next = undefined;
      // If the step fails, the figure stays as it is.
      const model = await sendDrag(name, to).catch(() => undefined);
      if (model) await this.#sheet.showMoved(model);
    }
    this.#isSending = false;
  }
}
