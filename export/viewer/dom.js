// The page's elements. Text reaches them only as text, never as markup.

/** @type {<T extends HTMLElement>(id: string, type: new () => T) => T} */
export function typed(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${type.name} called ${id}`);
  return found;
}

/** @type {(id: string) => HTMLElement} */
export const element = (id) => typed(id, HTMLElement);

/** @type {(id: string, text: string) => void} */
export function setText(id, text) {
  // Writing the same text again would undo the user's selection.
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** The middle and the size of the part of the window that the panel leaves free. */
export function freeArea() {
  const panel = element("panel").getBoundingClientRect();
  const isBeside = panel.right < innerWidth / 2;
  const [left, top] = isBeside ? [Math.min(panel.right, Math.max(0, innerWidth - innerHeight)), 0] : [0, panel.bottom];
  const [width, height] = [innerWidth - left, innerHeight - top];
  return { x: left + width / 2, y: top + height / 2, width, height };
}

/**
 * Wipes a canvas that fills the window, and returns its pen, which measures in CSS pixels.
 * @type {(canvas: HTMLCanvasElement) => CanvasRenderingContext2D}
 */
export function clearedPen(canvas) {
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("the browser cannot draw on a canvas");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

/** @type {(error: unknown) => string} */
export const describeError = (error) => `error: ${error instanceof Error ? error.message : error}`;
