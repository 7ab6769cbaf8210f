// What can be taken out of the page: files, which the browser saves, and text for the clipboard.

import { cameraAsOption, cameraAsScript, shellCommand } from "./commands.js";
import { describeError, element, setText } from "./dom.js";
import { askForFile } from "./live.js";
/** @import { Status } from "./live.js" */
/** @import { Shown } from "./main.js" */

/** A browser reads a file's address some time after the click, so the address is kept for this long. */
const SAVE_MILLISECONDS = 60_000;

/** @type {(file: Blob, name: string) => void} */
function saveFile(file, name) {
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVE_MILLISECONDS);
}

/**
 * The text is shown too, for a browser that keeps the page from its clipboard.
 * @param {string} text
 */
async function copyText(text) {
  setText("copied", text);
  try {
    await navigator.clipboard.writeText(text);
    setText("outcome", "Copied:");
  } catch {
    setText("outcome", "Copy this:");
  }
}

const windowSize = () => [innerWidth, innerHeight].map((pixels) => Math.round(pixels * devicePixelRatio));

export class Exports {
  /** @type {Shown | undefined} */
  #shown;
  /** @type {Status | undefined} An exported page has none. */
  #status;
  /** The formats that have buttons, joined by commas. */
  #offered = "";

  constructor() {
    element("copy-command").addEventListener("click", () => copyText(shellCommand(this.#command())));
    element("copy-camera").addEventListener("click", () => {
      if (this.#shown?.space) void copyText(cameraAsScript(this.#shown.space.camera));
    });
    const snapshot = element("snapshot");
    snapshot.addEventListener("click", () => {
      const { space, model } = this.#shown ?? {};
      if (space) void this.#save(snapshot, "png", () => space.snapshot());
      else void this.#save(snapshot, "svg", async () => new Blob([model?.svg ?? ""], { type: "image/svg+xml" }));
    });
  }

  /** @param {Shown} shown */
  show(shown) {
    this.#shown = shown;
    element("exports").hidden = false;
    element("copy-camera").hidden = shown.model.viewpoint === undefined;
    this.#updateRows();
  }

  /** @param {Status} status */
  follow(status) {
    this.#status = status;
    element("copy-command").hidden = !status.command;
    this.#updateRows();
    if (String(status.formats) === this.#offered) return;
    this.#offered = String(status.formats);
    element("formats").replaceChildren(...status.formats.map((format) => this.#buttonFor(format)));
  }

  #updateRows() {
    element("copying").hidden = element("copy-command").hidden && element("copy-camera").hidden;
    // The server's own SVG of a figure also follows the points that have been dragged.
    element("snapshot").hidden = Boolean(this.#status && !this.#shown?.space);
  }

  /** @param {string} format */
  #buttonFor(format) {
    const button = Object.assign(document.createElement("button"), { textContent: format.toUpperCase() });
    button.addEventListener("click", () => {
      const { space, object, origin = [0, 0, 0] } = this.#shown ?? {};
      const view = space && {
        camera: cameraAsOption(space.camera, origin),
        size: windowSize(),
        isOrthographic: space.camera.isOrthographic,
      };
      void this.#save(button, format, () => askForFile({ format, object: object?.name, ...view }));
    });
    return button;
  }

  /** The name of a file, without its extension. A product's name comes from the script, so it may be any text. */
  get #stem() {
    const script = this.#status?.title.replace(/(?<=.)\.[^.]*$/, "") ?? document.title;
    const object = this.#shown?.object;
    return (object ? `${script}-${object.name}` : script).replaceAll(/[^\p{L}\p{N}_.-]+/gu, "-").replace(/^[-.]+/, "_");
  }

  /** @type {(button: HTMLElement, extension: string, make: () => Promise<Blob>) => Promise<void>} */
  async #save(button, extension, make) {
    const name = `${this.#stem}.${extension}`;
    setText("copied", "");
    setText("outcome", `Making ${name}…`);
    button.toggleAttribute("disabled", true);
    try {
      saveFile(await make(), name);
      setText("outcome", "");
    } catch (error) {
      setText("outcome", describeError(error));
    }
    button.toggleAttribute("disabled", false);
  }

  /** The words of the command that makes a picture of what is on the screen. */
  #command() {
    const { model, space, object, origin = [0, 0, 0] } = this.#shown ?? {};
    let words = this.#status?.command ?? [];
    if (!space) return [...words, "-o", `${this.#stem}.svg`];
    if (object && model?.areNumbered) {
      words = [...words, `--solution=${object.index + 1}`];
    } else if (object) {
      words = [...words.filter((word) => !word.startsWith("--products=")), `--products=${object.name}`];
    }
    return [
      ...words,
      `--camera=${cameraAsOption(space.camera, origin)}`,
      ...(space.camera.isOrthographic ? ["--orthographic"] : []),
      `--size=${windowSize().join("x")}`,
      "-o",
      `${this.#stem}.png`,
    ];
  }
}
