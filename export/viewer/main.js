// Puts the page together. The model is either in the page or comes from the server.

import { Controls } from "./controls.js";
import { describeError, element, setText, typed } from "./dom.js";
import { PointDragger } from "./dragging.js";
import { Exports } from "./exports.js";
import { listenForGestures } from "./gestures.js";
import { describeLevel, objectsOf } from "./levels.js";
import { changes } from "./live.js";
import { fromBase64, unpack } from "./model.js";
import { PartPicker } from "./picking.js";
import { Sheet } from "./sheet.js";
import { Space } from "./space.js";
import { Timeline } from "./timeline.js";
import { Toolbar } from "./toolbar.js";
/** @import { Status } from "./live.js" */
/** @import { Model } from "./model.js" */
/** @import { Vector } from "./vector.js" */

/**
 * @typedef {object} Shown What is on the screen.
 * @property {Model} model
 * @property {Space} [space] A figure has none.
 * @property {{index: number, name: string}} [object] The one product or solution that is shown, out of several.
 * @property {Vector} [origin] Where the page has that solution, which by itself would stand at the origin.
 */

/** Of what a script prints, the page shows this many characters from the end. */
const MAX_OUTPUT = 100_000;

class Page {
  /** @type {Model | undefined} */
  model;
  /** Whether the page has a server. */
  isLive = false;
  /** Whether the page follows a REPL. */
  isRepl = false;
  /** Why the model cannot be drawn. */
  fault = "";
  /** @type {Space | undefined} A figure can be shown without WebGL, so this is made when it is needed. */
  #space;
  #sheet = new Sheet();
  dragger = new PointDragger(element("sheet"), this.#sheet);
  exports = new Exports();
  #toolbar = new Toolbar();
  #partPicker = new PartPicker();
  /** @type {Space | Sheet | undefined} */
  #view;
  #picker = typed("object", HTMLSelectElement);
  /** @type {string | undefined} The value of the option that the user has picked. */
  #picked;
  #detail = typed("detail", HTMLInputElement);
  /** Whether the user has chosen a level of detail. Until then it depends on the browser. */
  #hasChosenDetail = false;

  constructor() {
    listenForGestures(element("stage"), () => this.#view, (x, y) => this.isLive && this.#partPicker.pick(x, y));
    element("fit").addEventListener("click", () => this.#view?.fit());
    element("home").addEventListener("click", () => this.#view?.home());
    element("fold").addEventListener("click", () => {
      element("fold").ariaExpanded = String(!element("panel").classList.toggle("folded"));
    });
    this.#picker.addEventListener("change", () => {
      this.#picked = this.#picker.value;
      if (this.model) this.#draw(this.model);
      this.#view?.fit();
    });
    this.#detail.addEventListener("change", () => {
      this.#hasChosenDetail = true;
      if (this.model) this.#draw(this.model);
    });
  }

  /** @type {(model: Model, isFrame?: boolean) => void} */
  show(model, isFrame = false) {
    this.model = model;
    setText("description", model.description);
    setText("turtle", (this.isRepl && model.turtle?.text) || "");
    setText("output", model.output.length > MAX_OUTPUT ? `…${model.output.slice(-MAX_OUTPUT)}` : model.output);
    element("printed").hidden = !model.output;
    this.#offerObjects(model);
    this.#draw(model);
    if (this.#view !== this.#space || !this.#space) return;
    // A builder at the REPL orbits to see what to add next, and still wants the view to grow.
    const isUsersView = this.#space.isMoved || (this.#space.isTurned && !this.isRepl);
    if (isFrame) this.#space.makeRoom();
    else if (!isUsersView) this.#space.fit();
  }

  /** @param {Model} model */
  #offerObjects({ levels: [{ objects }], isOverlapping }) {
    const options = objects.map(({ name }) => new Option(name ?? "", `named ${name}`));
    const all = new Option("All", "all");
    const usual = (isOverlapping && options.at(this.isRepl ? -1 : 0)) || all;
    this.#picker.replaceChildren(all);
    for (const option of options) this.#picker.add(option);
    ([all, ...options].find((option) => option.value === this.#picked) ?? usual).selected = true;
    element("picker").hidden = objects.length < 2;
  }

  /** @param {Model} model */
  #draw(model) {
    element("sheet").hidden = !model.svg;
    element("space").hidden = Boolean(model.svg);
    element("levels").hidden = model.levels.length < 2;
    setText("simplified", "");
    try {
      if (model.svg) {
        this.#view = this.#sheet;
        this.#sheet.show(model);
      } else {
        this.#view = this.#space ??= new Space();
        if (!this.#hasChosenDetail) this.#detail.checked = this.#space.hasGpu;
        const level = model.levels[this.#detail.checked ? 0 : model.levels.length - 1];
        const objects = objectsOf(model, level, this.#picker.selectedIndex - 1);
        setText("simplified", describeLevel(model, level));
        this.#space.show(model, objects, this.isRepl ? model.turtle : null);
      }
      const shown = this.#describe(model);
      for (const part of [this.#toolbar, this.exports, this.#partPicker]) part.show(shown);
      const dragHint = this.dragger.isEnabled ? "Drag a point to move it · " : "";
      const pickHint = this.isLive && shown.space ? " · Click a part for its line" : "";
      setText("hint", dragHint + this.#view.hint + pickHint);
      this.fault = "";
    } catch (error) {
      this.fault = describeError(error);
    }
    setText("error", this.fault);
  }

  /** @type {(model: Model) => Shown} */
  #describe(model) {
    if (model.svg) return { model };
    const { objects } = model.levels[0];
    const index = this.#picker.selectedIndex - 1;
    if (index < 0 || objects.length < 2) return { model, space: this.#space };
    const { name, bounds: [corner] } = objects[index];
    const origin = model.areNumbered ? corner : undefined;
    return { model, space: this.#space, object: { index, name: name ?? "" }, origin };
  }
}

/** @type {(status: Status, fault: string) => void} */
function showStatus({ title, isRunning, error, notes }, fault) {
  document.title = `${title} · polyvm`;
  setText("title", title);
  setText("error", error ?? fault);
  setText("notes", notes.join("\n\n"));
  setText("note-count", notes.length === 1 ? "1 note" : `${notes.length} notes`);
  element("noted").hidden = notes.length === 0;
  element("light").title = isRunning ? "Running" : error ? "Failed" : "Up to date";
}

/** @param {Page} page */
async function followServer(page) {
  const controls = new Controls();
  element("light").hidden = false;
  page.isLive = true;
  /** The frame of the model that is on the page. */
  let frame = -1;
  for await (const change of changes()) {
    if (change) {
      page.isRepl = !change.status.settings;
      page.dragger.isEnabled = change.status.canDrag;
      if (change.model) {
        page.show(change.model, change.status.frames > 1 && change.status.frame !== frame);
        frame = change.status.frame;
      }
      page.exports.follow(change.status);
      showStatus(change.status, page.fault);
      controls.show(change.status, page.model);
    } else {
      element("light").title = "Disconnected";
      setText("error", "polyvm has stopped, so this page no longer follows the script.");
    }
  }
}

/**
 * Shows what the page itself holds: one model, or a frame rate and then the model of each frame.
 * @type {(page: Page, parts: string[]) => void}
 */
function showEmbedded(page, [first, ...frames]) {
  if (frames.length === 0) return page.show(unpack(fromBase64(first)));
  /** @param {number} frame */
  const showFrame = (frame) => {
    page.show(unpack(fromBase64(frames[frame])), true);
    timeline.shown(frame, frames.length);
  };
  const timeline = new Timeline(showFrame, Number(first));
  showFrame(0);
}

const embedded = element("model").textContent;
setText("title", document.title);
if (embedded) showEmbedded(new Page(), embedded.split(","));
else await followServer(new Page());
