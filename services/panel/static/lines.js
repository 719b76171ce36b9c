// Each line's direction and state, in a list and at its end on the diagram.

import { actionButtons } from "./actions.js";
import { $, patch, set } from "./dom.js";
import { linkTo } from "./names.js";
import { stage } from "./stage.js";
import { isHeard, labelOf, live, station, stationOf, view } from "./store.js";
import { table } from "./table.js";
import { phrase } from "./text.js";

const SENDING = ["ours", "consent received"];
const meets = (id) => station.lines.get(id).meets;

export const lineText = (seen) =>
  phrase(
    seen.state,
    seen.next_station === "down" && seen.state !== "unknown" && "next station silent",
    seen.sealed && `turn ${seen.sealed} sealed, waiting for the other end`,
    seen.staff_out && `key staff out (${seen.staff_out})`,
  );

const COLUMNS = {
  Line: (seen, id) => linkTo(id),
  To: (seen, id) => (meets(id) ? labelOf(stationOf(meets(id))) : "–"),
  Direction: (seen) => seen.direction ?? "none",
  State: lineText,
  "": (seen, id) => actionButtons(id, seen, "line work"),
};

function sending(seen) {
  if (!isHeard(station.centre) || seen?.next_station !== "up" || seen.state === "unknown") return "unknown";
  return seen.state ? SENDING.includes(seen.state) : seen.direction === "out";
}

export function showLines() {
  const ids = [...station.lines.keys()];
  const sharedFirst = [...ids.filter(meets), ...ids.filter((id) => !meets(id))];
  view(["lines", "services", "fresh"], () => {
    const rows = sharedFirst.filter((id) => live.lines.has(id)).map((id) => [id, live.lines.get(id)]);
    patch($("lines"), table(COLUMNS, rows, "There is no open line."));
    for (const id of ids.filter(meets)) set(stage.belief.groups.get(id), "data-sending", sending(live.lines.get(id)));
  });
}
