// Spells a camera as lines of EisenScript and as an option of `polyvm run`, and a command for a shell.

import { subtract } from "./vector.js";
/** @import { Camera } from "./camera.js" */
/** @import { Vector } from "./vector.js" */

/** Numbers are rounded to this many digits of the camera's distance, which is far less than a pixel. */
const CAMERA_DIGITS = 6;

/** Structure Synth shows only what is from 5 to 60 away from its eye, and looks at what is this far away. */
const PIVOT_DISTANCE = 20;

/** A word that means itself to every shell. */
const PLAIN_WORD = /^[\w./-][\w+,./:=-]*$/;

/** @type {(numbers: number[], size?: number) => number[]} */
function rounded(numbers, size = 1) {
  const places = Math.min(Math.max(CAMERA_DIGITS - Math.floor(Math.log10(size)), 0), 100);
  return numbers.map((number) => Number(number.toFixed(places)));
}

/** @type {(camera: Camera) => string} */
export function cameraAsScript({ basis: { right, up, back }, target, distance, fieldOfView, isOrthographic }) {
  const scale = PIVOT_DISTANCE / distance;
  return [
    ...(isOrthographic ? ["// Run with --orthographic for a picture without perspective."] : []),
    `set translation [0 0 -${PIVOT_DISTANCE}]`,
    `set rotation [${rounded([...right, ...up, ...back]).join(" ")}]`,
    `set pivot [${rounded(target, distance).join(" ")}]`,
    `set scale ${rounded([scale], scale)}`,
    `set perspective-angle ${rounded([fieldOfView])}`,
    "",
  ].join("\n");
}

/**
 * The value of `--camera`, for a model whose origin the page has at `origin`.
 * @type {(camera: Camera, origin: Vector) => string}
 */
export function cameraAsOption({ eye, target, basis, distance, fieldOfView }, origin) {
  const points = [eye, target].map((point) => rounded(subtract(point, origin), distance));
  return [...points, rounded(basis.up), rounded([fieldOfView])].join(":");
}

/**
 * Nothing is special between single quotes but a single quote. That is put outside them, and so is a backslash, which
 * fish would take for an escape.
 * @type {(word: string) => string}
 */
const quoted = (word) => (PLAIN_WORD.test(word) ? word : `'${word.replaceAll(/['\\]/g, "'\\$&'")}'`);

/** @type {(words: string[]) => string} A command for a POSIX shell. */
export const shellCommand = (words) => words.map(quoted).join(" ");
