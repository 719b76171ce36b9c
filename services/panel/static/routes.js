// The routes that are not idle, each with its countdown or the reason why its signal is at stop.

import { actionButtons } from "./actions.js";
import { $, h, patch } from "./dom.js";
import { linkTo } from "./names.js";
import { isHeld, live, station, view } from "./store.js";
import { table } from "./table.js";
import { byName, minutes } from "./text.js";

const STATES = { setting: "Setting", cancelling: "Cancelled", releasing: "Emergency release", overlap: "Overlap held" };
const SIGNALS = { unknown: "Signal unknown", clear: "Signal clear", asked: "Signal asked for", stop: "Signal at stop" };

export function routeStatus(set, id) {
  const signal = live.objects.get(station.routes.get(id).entry);
  const shows = signal?.call_on_for !== id ? SIGNALS[set.signal] : signal.call_on ? "Call-on lit" : "Call-on sealed";
  const state = set.state === "locked" ? (set.entered ? "Entered" : shows) : (STATES[set.state] ?? set.state);
  return [
    h("span", { key: "state" }, state),
    set.release_in_s !== null && h("span", { key: "time", class: "countdown" }, `free in ${minutes(set.release_in_s)}`),
    isHeld(set) && h("span", { key: "why", class: "why" }, set.held_by, " ", set.held_by_objects.map(linkTo)),
    set.entered && set.sections[0] === station.routes.get(id).sections[0] && h("small", {}, " ", set.held_by),
  ];
}

const COLUMNS = {
  Route: (set, id) => linkTo(id),
  State: routeStatus,
  "Set by": (set) => set.by,
  "": (set, id) => h("menu", {}, actionButtons(id, set, "route")),
};

export function showRoutes() {
  view(["routes", "objects", "holding"], () => {
    const rows = [...live.routes].sort(([one], [other]) => byName(one, other));
    patch($("routes"), table(COLUMNS, rows, "No route is set."));
  });
}
