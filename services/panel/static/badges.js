// Short words beside an object's name on the diagram: a countdown, an alarm, a fault.

import { deviceBadges } from "./devices.js";
import { patch, svg } from "./dom.js";
import { PRECAUTIONS } from "./precautions.js";
import { Room } from "./room.js";
import { isHeld, live, station, ui } from "./store.js";
import { minutes, words } from "./text.js";

const LETTER = 6.1;
const HEIGHT = 13;

/** M6: a cancellation may have no end but the train. */
const timeLeft = ({ release_in_s }) => (release_in_s === null ? "cancelled" : minutes(release_in_s));

export function* beliefBadges() {
  for (const [id, set] of live.routes) {
    const route = station.routes.get(id);
    if (["cancelling", "releasing"].includes(set.state)) yield [route.entry, timeLeft(set), "timer"];
    else if (isHeld(set) && !live.objects.get(route.entry)?.call_on_for) yield [route.entry, "held", "timer"];
  }
  for (const [id, seen] of live.objects) yield* stateBadges(id, seen);
  for (const [id, seen] of live.lines) yield* lineBadges(id, seen);
  yield* deviceBadges();
  for (const { object, acknowledged } of live.alarms.values())
    yield [object, "!", acknowledged ? "alarm" : "alarm new"];
}

function* stateBadges(id, seen) {
  if (seen.authority) yield [id, "at sight", "timer"];
  if (seen.call_on_for) yield [id, "call-on", "timer"];
  if (seen.waiting) yield [id, "waiting", "timer"];
  for (const name of Object.keys(seen.precautions ?? {})) yield [id, PRECAUTIONS[name].badge, "timer"];
  if (seen.stabled) yield [id, "stabled", "timer"];
  if (seen.latched) yield [id, "latched", "timer"];
  if (seen.vanished) yield [id, "vanished", "alarm"];
  if (seen.health && seen.health !== "healthy") yield [id, seen.health, "alarm"];
}

function* lineBadges(id, seen) {
  if (["consent received", "train coming"].includes(seen.state)) yield [id, seen.state, "timer"];
  if (seen.sealed) yield [id, `turn ${seen.sealed}`, "timer"];
  if (seen.staff_out) yield [id, "staff out", "timer"];
}

export function* worldBadges() {
  for (const [id, { faults }] of live.devices) if (faults.length) yield [id, faults.map(words).join(", "), "alarm"];
}

export function drawBadges(diagram, badges) {
  const byObject = Map.groupBy(badges, ([id]) => id);
  const drawn = [...byObject].filter(([id]) => diagram.groups.has(id));
  const room = new Room(diagram);
  patch(
    diagram.badges,
    drawn.map(([id, rows]) => badge(id, rows, room)),
  );
}

function badge(id, rows, room) {
  const text = [...new Set(rows.map(([, word]) => word))].join(" · ");
  const width = text.length * LETTER + 7;
  const size = Math.max(1, 0.8 / ui.scale);
  const { x, y, leader } = room.claimBeside(id, width * size, HEIGHT * size);
  const place = `translate(${x} ${y}) scale(${size})`;
  const inside = (end) => `${(end.x - x) / size} ${(end.y - y) / size}`;
  return svg(
    "g",
    { key: id, class: `badge ${rows.map(([, , look]) => look).join(" ")}`, transform: place },
    leader && svg("path", { class: "leader", d: `M${leader.map(inside).join("L")}` }),
    svg("rect", { width, height: HEIGHT, rx: 3 }),
    svg("text", { x: width / 2, y: HEIGHT / 2 }, text),
  );
}
