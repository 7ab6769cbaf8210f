// Turns the mouse, fingers and keys into movements of a view.

/**
 * Distances and places are in CSS pixels.
 *
 * @typedef {object} View
 * @property {(dx: number, dy: number) => void} drag What a plain drag does.
 * @property {(dx: number, dy: number) => void} pan
 * @property {(factor: number, x: number, y: number) => void} zoom Enlarges about a place, which stays still.
 * @property {() => void} fit
 * @property {() => void} home
 */

/** A press that moves fewer pixels than this is a click, and leaves the view as it is. */
const CLICK_SLACK = 3;

const KEY_STEP = 30;
const KEY_ZOOM = 1.2;

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @type {(a: PointerEvent, b: PointerEvent) => number} */
const gap = (a, b) => Math.max(1, Math.hypot(a.x - b.x, a.y - b.y));

/** @type {(stage: HTMLElement, view: () => View | undefined, click: (x: number, y: number) => void) => void} */
export function listenForGestures(stage, view, click) {
  /** @type {Map<number, PointerEvent>} */
  const pressed = new Map();
  let isClick = false;
  stage.addEventListener("pointerdown", (event) => {
    isClick = pressed.size === 0 && event.button === 0;
    stage.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, event);
  });
  stage.addEventListener("pointerup", (event) => {
    if (isClick && pressed.has(event.pointerId)) click(event.x, event.y);
  });
  stage.addEventListener("lostpointercapture", (event) => pressed.delete(event.pointerId));
  stage.addEventListener("pointermove", (event) => {
    const before = pressed.get(event.pointerId);
    if (!before || (isClick && gap(event, before) < CLICK_SLACK)) return;
    isClick = false;
    pressed.set(event.pointerId, event);
    const [dx, dy] = [event.x - before.x, event.y - before.y];
    const other = [...pressed.values()].find((pointer) => pointer !== event);
    if (other) {
      view()?.pan(dx / 2, dy / 2);
      view()?.zoom(gap(event, other) / gap(before, other), (event.x + other.x) / 2, (event.y + other.y) / 2);
    } else if (event.buttons === 1 && !event.shiftKey) {
      view()?.drag(dx, dy);
    } else {
      view()?.pan(dx, dy);
    }
  });

  /** @param {WheelEvent} event */
  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl held.
    view()?.zoom(Math.exp(-pixels / (event.ctrlKey ? 150 : 700)), event.x, event.y);
  };
  stage.addEventListener("wheel", onWheel, { passive: false });
  stage.addEventListener("dblclick", () => view()?.fit());
  stage.addEventListener("contextmenu", (event) => event.preventDefault());

  addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
    const current = view();
    if (current && !isTyping && !event.ctrlKey && !event.metaKey && !event.altKey) onKey(event, current);
  });
}

/** @type {(event: KeyboardEvent, view: View) => void} */
function onKey({ key, shiftKey }, view) {
  if (key in ARROWS) view[shiftKey ? "pan" : "drag"](ARROWS[key][0] * KEY_STEP, ARROWS[key][1] * KEY_STEP);
  else if (key === "+" || key === "=") view.zoom(KEY_ZOOM, innerWidth / 2, innerHeight / 2);
  else if (key === "-") view.zoom(1 / KEY_ZOOM, innerWidth / 2, innerHeight / 2);
  else if (key.toLowerCase() === "f") view.fit();
  else if (key.toLowerCase() === "h") view.home();
}
