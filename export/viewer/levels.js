// A model's levels of detail, as src/viewer/levels.rs makes them.

import { expandGroups } from "./groups.js";
import { bytesIn, meshIn } from "./model.js";
/** @import { Level, Model, ModelObject, PackedObject } from "./model.js" */

/** @type {(object: PackedObject, bytes: Uint8Array) => ModelObject} */
function unpackObject({ bounds, batches }, bytes) {
  return {
    bounds,
    batches: batches.map((batch) => ({
      ...meshIn(bytes, batch),
      isTranslucent: batch.isTranslucent,
      instances: bytesIn(bytes, batch.instances),
    })),
  };
}

/**
 * What there is to draw of a level: the object with this index, or everything if it is negative.
 * @type {(model: Model, level: Level, index: number) => ModelObject[]}
 */
export function objectsOf({ bytes }, { objects, groups }, index) {
  if (index >= 0) return [unpackObject(objects[index], bytes)];
  return [
    ...objects.map((object) => unpackObject(object, bytes)),
    ...groups.flatMap((run) => expandGroups(run, bytes)),
  ];
}

/**
 * What the panel says of a level, which is nothing if it is the whole model.
 * @type {(model: Model, level: Level) => string}
 */
export function describeLevel(model, level) {
  if (!level.isSimplified) return "";
  const noun = model.language === "eisenscript" ? "instances" : "parts";
  const all = `the model's ${model.partCount.toLocaleString("en")} ${noun}`;
  if (level.partCount === model.partCount) return `Simplified: ${all} have fewer facets.`;
  return `Simplified: ${level.partCount.toLocaleString("en")} shapes stand in for ${all}.`;
}
