// Who controls each station of a line: in the header, on the diagram and in a list.

import { actionButtons } from "./actions.js";
import { token } from "./api.js";
import { $, h, patch, set, setText } from "./dom.js";
import { hasControl } from "./line-work.js";
import { linkTo } from "./names.js";
import { stage } from "./stage.js";
import { isDispatcher, labelOf, live, station, ui, view } from "./store.js";
import { table } from "./table.js";

const CONTROL = { local: "local control", dispatcher: "dispatcher", unknown: "not heard" };

const controlOf = (name) => (ui.fresh && live.stations.get(name)?.control) || "unknown";
export const controlText = (name) => CONTROL[controlOf(name)];

/** The panels of one host share their tokens. */
export function ownPanel(name) {
  const { panel } = station.stations.get(name);
  const link = { href: `${panel}/#token=${encodeURIComponent(token())}`, target: "_blank", rel: "noreferrer" };
  return isDispatcher() && panel && h("a", { ...link, "aria-label": `Panel: ${labelOf(name)}` }, "Panel ↗");
}

const COLUMNS = {
  Station: (seen, name) => linkTo(name),
  Control: (seen, name) => h("span", { class: hasControl(name) ? null : "why" }, controlText(name)),
  "": (seen, name) => [actionButtons(name, seen, "station"), " ", ownPanel(name)],
};

function sign(others) {
  if (isDispatcher()) return others.length > 0 && `Not in control of ${others.map(labelOf).join(", ")}`;
  if (!others.length) return "Local control";
  return controlOf(station.part) === "unknown" ? "Control unknown" : "Not in control: the dispatcher works this station";
}

export function showStations() {
  $("stations").parentElement.hidden = !isDispatcher();
  if (!station.stations.size) return;
  view(["stations", "fresh"], () => {
    const names = [...station.stations.keys()];
    const others = names.filter((name) => !ui.fresh || !hasControl(name));
    const text = sign(others);
    patch(
      $("control"),
      text && h("b", { class: others.length ? "without" : null, title: text }, text),
      station.part && actionButtons(station.part, {}, "station"),
    );
    const rows = names.map((name) => [name, live.stations.get(name)]);
    if (isDispatcher()) patch($("stations"), table(COLUMNS, rows));
    for (const group of stage.belief.root.querySelectorAll("[data-station]")) {
      set(group, "data-control", controlOf(group.dataset.station));
      setText(group.querySelector(".control"), controlText(group.dataset.station));
    }
  });
}
