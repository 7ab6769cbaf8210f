// A click on a part shows the line of the script that made it. The server finds the part, since the page may have only
// a simplified model, and has none of the script.

import { describeError, element, setText } from "./dom.js";
import { askForPart } from "./live.js";
import { add, subtract } from "./vector.js";
/** @import { Shown } from "./main.js" */

export class PartPicker {
  /** @type {Shown | undefined} */
  #shown;
  /** Counts clicks and models, so that an answer which comes too late is dropped. */
  #turn = 0;

  /** @param {Shown} shown */
  show(shown) {
    this.#shown = shown;
    this.#clear();
  }

  /** @type {(x: number, y: number) => Promise<void>} */
  async pick(x, y) {
    const { space, object, origin = [0, 0, 0] } = this.#shown ?? {};
    if (!space?.bounds) return;
    const turn = this.#clear();
    const ray = space.camera.rayThrough(x, y, space.bounds);
    try {
      const part = await askForPart({ ...ray, origin: subtract(ray.origin, origin) }, object?.name);
      if (!part || turn !== this.#turn) return;
      space.markPicked(add(ray.origin, ray.direction, part.distance));
      setText("place", part.source?.place ?? "The line that made this part was not recorded.");
      setText("line", part.source?.text ?? "");
    } catch (error) {
      setText("place", describeError(error));
      setText("line", "");
    }
    element("picked").hidden = false;
  }

  #clear() {
    element("picked").hidden = true;
    this.#shown?.space?.markPicked(undefined);
    return ++this.#turn;
  }
}
