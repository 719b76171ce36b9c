// Short words beside an object's name on the diagram: a countdown, an alarm, a fault.

import { deviceBadges } from "./devices.js";
import { patch, svg } from "./dom.js";
import { isHeld, live, station, ui } from "./store.js";
import { minutes, words } from "./text.js";

const LETTER = 6.1;
const HEIGHT = 13;

export function* beliefBadges() {
  for (const [id, set] of live.routes) {
    const route = station.routes.get(id);
    if (["cancelling", "releasing"].includes(set.state)) yield [route.entry, minutes(set.release_in_s ?? 0), "timer"];
    else if (isHeld(set)) yield [route.entry, "held", "timer"];
  }
  for (const [id, seen] of live.objects) if (seen.authority) yield [id, "at sight", "timer"];
  yield* deviceBadges();
  for (const { object, acknowledged } of live.alarms.values())
    yield [object, "!", acknowledged ? "alarm" : "alarm new"];
}

export function* worldBadges() {
  for (const [id, { faults }] of live.devices) if (faults.length) yield [id, faults.map(words).join(", "), "alarm"];
}

export function drawBadges(diagram, badges) {
  const byObject = Map.groupBy(badges, ([id]) => id);
  const drawn = [...byObject].filter(([id]) => diagram.groups.has(id));
  patch(
    diagram.badges,
    drawn.map(([id, rows]) => badge(id, diagram.groups.get(id), rows)),
  );
}

function badge(id, group, rows) {
  const label = group.querySelector(".label").getBBox();
  const text = [...new Set(rows.map(([, word]) => word))].join(" ");
  const width = text.length * LETTER + 7;
  const size = Math.max(1, 0.8 / ui.scale);
  const place = `translate(${label.x + label.width + 3} ${label.y + (label.height - HEIGHT) / 2}) scale(${size})`;
  return svg(
    "g",
    { key: id, class: `badge ${rows.map(([, , look]) => look).join(" ")}`, transform: place },
    svg("rect", { width, height: HEIGHT, rx: 3 }),
    svg("text", { x: width / 2, y: HEIGHT / 2 }, text),
  );
}
