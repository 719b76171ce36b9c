// How each kind of object looks and reads: one row a kind. docs/drawing.md lists the attributes.
// `seen` is a row of the interlocking's belief or of the physical world, or undefined when nothing is known.

import { phrase, words } from "./text.js";

function trackState(seen) {
  if (!seen || seen.reading === "unknown") return "unknown";
  return seen.occupied ? "occupied" : seen.releasing ? "releasing" : seen.locked ? "locked" : "free";
}

const lockedBy = (seen) => seen.locked && `locked by ${(seen.locked_by ?? []).join(", ")}`;

const track = {
  name: "Section",
  data: (seen) => ({ state: trackState(seen), releasing: seen?.releasing || null }),
  text: (seen) =>
    phrase(
      seen.reading === "unknown"
        ? "unknown"
        : !seen.occupied
          ? "clear"
          : seen.reading === "clear"
            ? "clearing"
            : "occupied",
      lockedBy(seen),
      seen.releasing && "emergency release running",
    ),
};

const signal = {
  name: "Signal",
  data: (seen) => ({ state: seen ? null : "unknown", proceed: seen?.proceed || null }),
  text: (seen) =>
    phrase(seen.proceed ? "proceed" : "stop", words(seen.aspect), seen.authority && "may be passed at sight"),
};

const KINDS = new Map(
  Object.entries({
    track,
    signal,
    block: {
      name: "Block",
      data: track.data,
      text: (seen) => `${track.text(seen)}; ${signal.text(seen)}`,
    },
    points: {
      name: "Points",
      data: (seen) => ({ position: !seen ? "unknown" : seen.moving ? "moving" : seen.position, locked: seen?.locked }),
      text: (seen) => phrase(seen.moving ? "moving" : seen.position, seen.trailed && "trailed", lockedBy(seen)),
    },
    crossing: {
      name: "Crossing",
      data: (seen) => ({
        state: seen ? null : "unknown",
        lights: seen?.warning ? "flashing" : "out",
        barriers: seen ? seen.barrier : "unknown",
      }),
      text: (seen) =>
        phrase(
          seen.closed ? "closed" : "not closed",
          seen.warning && "lights flashing",
          seen.barrier && `barriers ${seen.barrier}`,
        ),
    },
    line: { name: "Line end", data: () => ({}) },
    buffer: { name: "Buffer stop", data: () => ({}) },
    service: { name: "Service", data: () => ({}) },
  }),
);

/** A kind without a row still shows whether it is heard. */
export const lookOf = (kind) =>
  KINDS.get(kind) ?? { name: kind, data: (seen) => ({ state: seen ? null : "unknown" }), text: () => "heard" };

export function describe(kind, seen) {
  const { text } = lookOf(kind);
  return !text ? "" : seen ? text(seen) : "unknown";
}

/** The world tells which lamps burn. The interlocking tells the aspect, and the station file its lamps. */
export function litLamps(seen, aspects) {
  const aspect = aspects?.[seen?.aspect];
  const lamps = aspect?.lamps ?? seen?.lamps ?? [];
  return new Map(lamps.map((lamp) => [lamp, aspect?.flashing && lamp === lamps.at(-1) ? "flashing" : "on"]));
}
