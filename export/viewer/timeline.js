// The time slider and its play button.

import { element, setText, typed } from "./dom.js";

const DEFAULT_FRAMES_PER_SECOND = 25;

export class Timeline {
  #slider = typed("frame", HTMLInputElement);
  #ask;
  #frameMilliseconds;
  #frames = 1;
  #isPlaying = false;
  /** When the frame on the slider was asked for. */
  #askedAt = 0;
  /** @type {number | undefined} */
  #timer;

  /**
   * Playing waits for each frame, so a model that is slow to build plays slowly and misses nothing.
   * @param {(frame: number) => void} ask Has a frame shown, after which `shown` must be called.
   * @param {number} framesPerSecond
   */
  constructor(ask, framesPerSecond = DEFAULT_FRAMES_PER_SECOND) {
    this.#ask = ask;
    this.#frameMilliseconds = 1000 / framesPerSecond;
    this.#slider.addEventListener("input", () => {
      this.pause();
      this.#goTo(this.#slider.valueAsNumber);
    });
    element("play").addEventListener("click", () => {
      if (this.#isPlaying) return this.pause();
      this.#setPlaying(true);
      this.#advance();
    });
  }

  /**
   * Takes note that a frame is on the screen. A model that does not move has only one.
   * @type {(frame: number, frames: number) => void}
   */
  shown(frame, frames) {
    this.#frames = frames;
    this.#slider.max = String(frames - 1);
    this.#display(frame);
    element("timeline").hidden = frames < 2;
    if (frames < 2) this.pause();

    clearTimeout(this.#timer);
    const wait = this.#askedAt + this.#frameMilliseconds - performance.now();
    if (this.#isPlaying) this.#timer = setTimeout(() => this.#advance(), wait);
  }

  pause() {
    clearTimeout(this.#timer);
    this.#setPlaying(false);
  }

  /** @param {boolean} isPlaying */
  #setPlaying(isPlaying) {
    this.#isPlaying = isPlaying;
    setText("play", isPlaying ? "Pause" : "Play");
  }

  #advance() {
    this.#goTo((this.#slider.valueAsNumber + 1) % this.#frames);
  }

  /** @param {number} frame */
  #goTo(frame) {
    this.#askedAt = performance.now();
    this.#display(frame);
    this.#ask(frame);
  }

  /** @param {number} frame */
  #display(frame) {
    this.#slider.valueAsNumber = frame;
    setText("time", `frame ${frame} of ${this.#frames} · time ${(frame / this.#frames).toFixed(3)}`);
  }
}
