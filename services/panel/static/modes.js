// M7 to M11: the station's automatic modes, and the switch of each.

import { actionButtons } from "./actions.js";
import { $, h, patch, setText } from "./dom.js";
import { linkTo } from "./names.js";
import { live, station, view } from "./store.js";
import { table } from "./table.js";

function state({ on, next, halted }) {
  if (!on) return "Off";
  const waits = halted.length > 0 && h("span", { class: "why" }, "Halted after a fault at ", halted.map(linkTo));
  return [h("b", { class: "up" }, "On"), " · next ", next.map(linkTo), waits];
}

const COLUMNS = {
  Mode: (seen, id) => station.modes.get(id).label,
  Kind: (seen, id) => (station.modes.get(id).once ? "one move" : "standing"),
  State: state,
  By: (seen) => seen.by,
  "": (seen, id) => actionButtons(id, seen, "mode"),
};

export function showModes() {
  view(["modes"], () => {
    const rows = [...station.modes.keys()].filter((id) => live.modes.has(id)).map((id) => [id, live.modes.get(id)]);
    const on = rows.filter(([, seen]) => seen.on).length;
    patch($("modes"), table(COLUMNS, rows, "The interlocking is not heard."));
    setText($("tab-modes"), on ? `Modes (${on} on)` : "Modes");
  });
}
