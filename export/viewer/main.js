// Puts the page together. The model is either in the page or comes from the server.

import { Controls } from "./controls.js";
import { element, setText, typed } from "./dom.js";
import { PointDragger } from "./dragging.js";
import { listenForGestures } from "./gestures.js";
import { describeLevel, objectsOf } from "./levels.js";
import { changes } from "./live.js";
import { fromBase64, unpack } from "./model.js";
import { Sheet } from "./sheet.js";
import { Space } from "./space.js";
import { Timeline } from "./timeline.js";
/** @import { Status } from "./live.js" */
/** @import { Model } from "./model.js" */

/** Of what a script prints, the page shows this many characters from the end. */
const MAX_OUTPUT = 100_000;

class Page {
  /** @type {Model | undefined} */
  model;
  /** Whether the page follows a REPL. */
  isRepl = false;
  /** Why the model cannot be drawn. */
  fault = "";
  /** @type {Space | undefined} A figure can be shown without WebGL, so this is made when it is needed. */
  #space;
  #sheet = new Sheet();
  dragger = new PointDragger(element("sheet"), this.#sheet);
  /** @type {Space | Sheet | undefined} */
  #view;
  #picker = typed("object", HTMLSelectElement);
  /** @type {string | undefined} The value of the option that the user has picked. */
  #picked;
  #detail = typed("detail", HTMLInputElement);
  /** Whether the user has chosen a level of detail. Until then it depends on the browser. */
  #hasChosenDetail = false;

  constructor() {
    listenForGestures(element("stage"), () => this.#view);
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
    // A REPL starts from nothing, so the view grows with it until the user takes over.
    if (this.isRepl && !this.#view?.isMoved) this.#view?.fit();
    if (isFrame) this.#space?.makeRoom();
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
      setText("hint", (this.dragger.isEnabled ? "Drag a point to move it · " : "") + this.#view.hint);
      this.fault = "";
    } catch (error) {
      this.fault = `error: ${error instanceof Error ? error.message : error}`;
    }
    setText("error", this.fault);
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
  for await (const change of changes()) {
    if (change) {
      page.isRepl = !change.status.settings;
      page.dragger.isEnabled = change.status.canDrag;
      if (change.model) page.show(change.model, change.status.frames > 1);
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
