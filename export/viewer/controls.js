// The seed box and the sliders, whose values the server runs the script with.

import { element, typed } from "./dom.js";
import { sendSettings } from "./live.js";
import { Timeline } from "./timeline.js";
/** @import { Settings, Status } from "./live.js" */
/** @import { Model, Slider } from "./model.js" */

const MAX_SHUFFLED_SEED = 99_999;

/** The other languages draw no random numbers. */
const SEEDED_LANGUAGES = new Set(["eisenscript", "geoscript"]);

/** @type {(slider: Slider) => number} A power of ten that gives at least a hundred stops. */
const stepOf = ({ low, high, isInteger }) =>
  isInteger ? 1 : Number(`1e${Math.min(-2, Math.floor(Math.log10(high - low || 1)) - 2)}`);

export class Controls {
  /** @type {Settings} */
  #settings = { seed: 1, sliders: {} };
  #seed = typed("seed", HTMLInputElement);
  /** @type {Map<string, {row: HTMLElement, input: HTMLInputElement, output: HTMLOutputElement}>} */
  #rows = new Map();
  #layout = "";
  #isRunning = false;
  /** Whether a slider has moved since the settings were last sent. */
  #isUnsent = false;
  /** @type {HTMLInputElement | undefined} The slider that is being dragged. */
  #held;
  #timeline = new Timeline((frame) => {
    this.#settings.frame = frame;
    this.#sendWhenIdle();
  });

  constructor() {
    this.#seed.addEventListener("change", () => this.#setSeed(Math.trunc(this.#seed.valueAsNumber)));
    element("shuffle").addEventListener("click", () => this.#setSeed(Math.ceil(Math.random() * MAX_SHUFFLED_SEED)));
    element("reset").addEventListener("click", () => {
      this.#settings.sliders = {};
      this.#send();
    });
    addEventListener("pointerup", () => (this.#held = undefined));
  }

  /** @type {(status: Status, model: Model | undefined) => void} */
  show({ settings, isRunning, frame, frames, error }, model) {
    element("settings").hidden = !settings || !SEEDED_LANGUAGES.has(model?.language ?? "");
    this.#isRunning = isRunning;
    if (!settings || isRunning) return;
    if (this.#isUnsent) return this.#send();

    if (settings.seed !== this.#settings.seed || document.activeElement !== this.#seed) {
      this.#seed.valueAsNumber = settings.seed;
    }
    this.#settings = { ...settings, frame };
    if (error) this.#timeline.pause();
    this.#timeline.shown(frame, frames);
    this.#showSliders(model?.sliders ?? []);
    element("reset").hidden = Object.keys(settings.sliders).length === 0;
  }

  /** @param {Slider[]} sliders */
  #showSliders(sliders) {
    // Making the rows again would end a drag, so they are kept for as long as they fit.
    const layout = JSON.stringify(sliders.map(({ name, low, high, isInteger }) => [name, low, high, isInteger]));
    if (layout !== this.#layout) {
      this.#layout = layout;
      this.#rows = new Map(sliders.map((slider) => [slider.name, this.#makeRow(slider)]));
      element("sliders").replaceChildren(...Array.from(this.#rows.values(), ({ row }) => row));
    }
    for (const { name, value } of sliders) {
      const parts = this.#rows.get(name);
      if (!parts || parts.input === this.#held) continue;
      const isMoved = Object.hasOwn(this.#settings.sliders, name);
      parts.input.value = parts.output.value = String(isMoved ? this.#settings.sliders[name] : value);
      parts.row.classList.toggle("moved", isMoved);
    }
  }

  /** @param {Slider} slider */
  #makeRow(slider) {
    const row = Object.assign(document.createElement("label"), { className: "slider" });
    const output = document.createElement("output");
    const range = { type: "range", min: slider.low, max: slider.high, step: stepOf(slider), ariaLabel: slider.name };
    const input = document.createElement("input");
    Object.assign(input, range);
    input.addEventListener("pointerdown", () => (this.#held = input));
    // During a drag each run may finish, so that the model follows. Letting go stops the run at once.
    input.addEventListener("input", () => {
      output.value = input.value;
      this.#settings.sliders[slider.name] = input.valueAsNumber;
      this.#sendWhenIdle();
    });
    input.addEventListener("change", () => this.#isUnsent && this.#send());
    row.append(slider.name, output, input);
    row.htmlFor = input.id = `slider-${slider.name}`;
    return { row, input, output };
  }

  /** @param {number} seed */
  #setSeed(seed) {
    if (Number.isSafeInteger(seed)) {
      this.#settings.seed = seed;
      this.#send();
    }
    this.#seed.valueAsNumber = this.#settings.seed;
  }

  #sendWhenIdle() {
    this.#isUnsent = true;
    if (!this.#isRunning) this.#send();
  }

  #send() {
    [this.#isRunning, this.#isUnsent] = [true, false];
    sendSettings(this.#settings);
  }
}
