// Talks to `polyvm view`, or to the REPL.

import { unpack } from "./model.js";
/** @import { Ray } from "./camera.js" */
/** @import { Model } from "./model.js" */

/**
 * @typedef {{seed: number, frame?: number, sliders: Record<string, number | boolean>}} Settings
 *
 * @typedef {object} Status
 * @property {number} version
 * @property {number} modelVersion Zero until there is a model.
 * @property {string} title
 * @property {boolean} isRunning
 * @property {boolean} canDrag Whether the model is a figure whose points can be dragged.
 * @property {string | null} error
 * @property {string[]} notes
 * @property {number} frame
 * @property {number} frames The length of the time slider. Zero if the model does not move.
 * @property {string[]} formats Those in which the model can be downloaded.
 * @property {string[] | null} command The words of the command that builds the model. The REPL has none.
 * @property {Settings | null} settings The REPL has none.
 */

const RETRY_MILLISECONDS = 1000;

/** @type {(path: string, options?: RequestInit) => Promise<Response>} */
async function ask(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * Yields each change, with the model if that is new, and null whenever the server does not answer.
 * @returns {AsyncGenerator<{status: Status, model?: Model} | null>}
 */
export async function* changes() {
  /** @type {Status | undefined} */
  let seen;
  for (;;) {
    try {
      /** @type {Status} */
      const status = await (await ask(seen ? `status?after=${seen.version}` : "status")).json();
      const isNew = status.modelVersion !== (seen?.modelVersion ?? 0);
      const model = isNew ? unpack(new Uint8Array(await (await ask("model")).arrayBuffer())) : undefined;
      seen = status;
      yield { status, model };
    } catch {
      // The next server on this port will count from the start.
      seen = undefined;
      yield null;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
    }
  }
}

/** @type {Promise<unknown>} */
let sending = Promise.resolve();

/**
 * Sends settings in order. A server that has gone is for `changes` to report.
 * @param {Settings} settings
 */
export function sendSettings(settings) {
  const body = JSON.stringify(settings);
  sending = sending.then(() => ask("settings", { method: "PUT", body })).catch(() => {});
}

/**
 * Asks for a point of the figure to be moved, and returns the model that results.
 * @type {(point: string, to: [number, number]) => Promise<Model>}
 */
export async function sendDrag(point, to) {
  const response = await ask("drag", { method: "PUT", body: JSON.stringify({ point, to }) });
  return unpack(new Uint8Array(await response.arrayBuffer()));
}

/**
 * Asks what a ray meets first, in the whole model or in one object. A part has no source if the run did not record it.
 * @type {(ray: Ray, object?: string) => Promise<{distance: number, source: {place: string, text: string} | null} | null>}
 */
export async function askForPart(ray, object) {
  return (await ask("pick", { method: "POST", body: JSON.stringify({ ...ray, object }) })).json();
}

/**
 * Asks for the model as a file.
 * @param {{format: string, object?: string, camera?: string, size?: number[], isOrthographic?: boolean}} wanted
 */
export async function askForFile(wanted) {
  return (await ask("download", { method: "POST", body: JSON.stringify(wanted) })).blob();
}
