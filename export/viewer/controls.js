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
  /** @type {Map<string, {row: HTMLElement, input: HTMLInputElement, box?: HTMLInputElement}>} */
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
    const isSeeded = SEEDED_LANGUAGES.has(model?.language ?? "");
    element("seeding").hidden = !isSeeded;
    element("settings").hidden = !settings || !(isSeeded || model?.sliders?.length);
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
    const layout = JSON.stringify(sliders.map((slider) => ({ ...slider, value: 0 })));
    if (layout !== this.#layout) {
      this.#layout = layout;
      this.#rows = new Map(sliders.map((slider) => [slider.name, this.#makeRow(slider)]));
      element("sliders").replaceChildren(...Array.from(this.#rows.values(), ({ row }) => row));
    }
    for (const { name, value } of sliders) {
      const parts = this.#rows.get(name);
      if (!parts || parts.input === this.#held) continue;
      const isMoved = Object.hasOwn(this.#settings.sliders, name);
      const shown = Number(isMoved ? this.#settings.sliders[name] : value);
      if (!parts.box) parts.input.checked = shown !== 0;
      else parts.input.valueAsNumber = shown;
      if (parts.box && parts.box !== document.activeElement) parts.box.valueAsNumber = shown;
      parts.row.classList.toggle("moved", isMoved);
    }
  }

  /** @type {(slider: Slider) => {row: HTMLElement, input: HTMLInputElement, box?: HTMLInputElement}} */
  #makeRow(slider) {
    const { name } = slider;
    const row = Object.assign(document.createElement("label"), { className: "slider" });
    const input = Object.assign(document.createElement("input"), { ariaLabel: name });
    row.htmlFor = input.id = `slider-${name}`;
    if (slider.isBoolean) {
      input.type = "checkbox";
      input.addEventListener("change", () => this.#setSlider(name, input.checked));
      row.append(name, input);
      return { row, input };
    }

    // The box takes an exact value, also one beyond the slider's ends.
    const box = Object.assign(document.createElement("input"), { type: "number", ariaLabel: `Value of ${name}` });
    box.step = slider.isInteger ? "1" : "any";
    box.addEventListener("change", () => {
      if (box.value && box.checkValidity()) this.#setSlider(name, box.valueAsNumber);
    });

    Object.assign(input, { type: "range", min: slider.low, max: slider.high, step: stepOf(slider) });
    input.addEventListener("pointerdown", () => (this.#held = input));
    // During a drag each run may finish, so that the model follows. Letting go stops the run at once.
    input.addEventListener("input", () => {
      box.value = input.value;
      this.#settings.sliders[name] = input.valueAsNumber;
      this.#sendWhenIdle();
    });
    input.addEventListener("change", () => this.#isUnsent && this.#send());
    row.append(name, box, input);
    return { row, input, box };
  }

  /** @type {(name: string, value: number | boolean) => void} */
  #setSlider(name, value) {
    this.#settings.sliders[name] = value;
    this.#send();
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
