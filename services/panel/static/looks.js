// How each kind of object looks and reads: one row a kind. docs/drawing.md lists the attributes.
// `seen` is a row of the interlocking's belief or of the physical world, or undefined when nothing is known.

import { capital, phrase, words } from "./text.js";

function trackState(seen) {
  if (!seen || seen.reading === "unknown") return "unknown";
  return seen.occupied ? "occupied" : seen.releasing ? "releasing" : seen.locked ? "locked" : "free";
}

const lockedBy = (seen) => seen.locked && `locked by ${(seen.locked_by ?? []).join(", ")}`;

const track = {
  name: "Section",
  data: (seen) => ({
    state: trackState(seen),
    releasing: seen?.releasing || null,
    fenced: seen?.precautions?.fence ? true : null,
    code: seen?.code,
  }),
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
      seen.vanished && "a train has vanished",
      seen.code && `${seen.code} code`,
      Number.isInteger(seen.speed_kmh) && `code ${seen.speed_kmh} km/h`,
      seen.stabled && "a train is stabled",
    ),
};

const signal = {
  name: "Signal",
  data: (seen) => ({ state: seen ? null : "unknown", proceed: seen?.proceed || null }),
  text: (seen) =>
    phrase(
      seen.proceed ? "proceed" : "stop",
      words(seen.aspect),
      seen.call_on ? "call-on lit" : seen.call_on_for && `call-on sealed by ${seen.call_on_by}`,
      seen.indicator && `indicator ${seen.indicator}`,
      seen.authority && "may be passed at sight",
      ...(seen.broken ?? []).map((filament) => `${filament} filament broken`),
    ),
};

const position = (seen) => (seen.waiting ? "waiting" : seen.moving ? "moving" : seen.position);

const ROAD_LIGHTS = { "flashing red": "flashing", "steady red": "steady", "flashing white": "white" };

/** The world tells what a road user sees. The interlocking tells what is fed, and what has failed. */
function roadLights(seen) {
  if (seen.lights) return seen.lights;
  const flashes = !seen.defects?.includes("flasher");
  if (seen.warning) return flashes ? "flashing red" : "steady red";
  return seen.white && flashes ? "flashing white" : "dark";
}

/** X7. */
export function trainSignal(seen, way) {
  if (seen.train_signals) return seen.train_signals[way];
  if (seen.defects?.some((defect) => ["train_signal", "no_power", "inputs"].includes(defect))) return "dark";
  return seen.train_signal === way ? "white" : "red";
}

/** Any kind of apparatus. `item` is its entry in `/api/station`, which gives each state a tone. */
const apparatus = (kind) => ({
  name: capital(words(kind)),
  data: (seen, item) => ({ tone: item?.tones?.[seen?.state] ?? "unknown" }),
  text: (seen) => words(seen.state ?? "unknown"),
});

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
      data: (seen) => ({ position: seen ? position(seen) : "unknown", locked: seen?.locked }),
      text: (seen) =>
        phrase(
          seen.waiting ? `waiting to go ${seen.moving}` : position(seen),
          seen.trailed && "trailed",
          lockedBy(seen),
        ),
    },
    crossing: {
      name: "Crossing",
      data: (seen) => ({
        state: seen ? null : "unknown",
        lights: (seen && ROAD_LIGHTS[roadLights(seen)]) ?? "out",
        barriers: seen ? seen.barrier : "unknown",
      }),
      text: (seen, item) =>
        phrase(
          seen.closed ? "closed" : "not closed",
          `lights ${roadLights(seen)}`,
          seen.bell && "bell ringing",
          seen.barrier && `barriers ${seen.barrier}`,
          ...item.train_signals.map((way) => `signal ${way} ${trainSignal(seen, way)}`),
          seen.health,
        ),
    },
    line: { name: "Line end", data: () => ({}) },
    buffer: { name: "Buffer stop", data: () => ({}) },
    station: { name: "Station", data: () => ({}) },
    service: { name: "Service", data: () => ({}) },
  }),
);

export const lookOf = (kind) => KINDS.get(kind) ?? apparatus(kind);

export function describe(kind, seen, item) {
  const { text } = lookOf(kind);
  return !text ? "" : seen ? text(seen, item) : "unknown";
}

/** The world tells which lamps burn. The interlocking tells the aspect, and the station file its lamps. */
export function litLamps(seen, aspects) {
  const aspect = aspects?.[seen?.aspect];
  const lamps = aspect?.lamps ?? seen?.lamps ?? [];
  const lit = new Map(lamps.map((lamp) => [lamp, aspect?.flashing && lamp === lamps.at(-1) ? "flashing" : "on"]));
  return seen?.call_on ? lit.set("call_on", "flashing") : lit;
}
