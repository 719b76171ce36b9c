// Entry, then exit. A click in between on a section or points says which way to go.

import { command, say } from "./commands.js";
import { change, isDispatcher, labelOf, may, optionsAt, routesFrom, station, ui } from "./store.js";

const passes = (route, id) => route.sections.includes(id) || Object.hasOwn(route.points, id);

/** Train routes come before shunts, and the table already has the usual path before the others. */
function candidates(entry = ui.entry, via = ui.via) {
  const fitting = routesFrom(entry).filter((route) => via === null || passes(route, via));
  const shunts = fitting.filter((route) => route.kind === "shunt");
  return ui.shunt ? shunts : [...fitting.filter((route) => route.kind !== "shunt"), ...shunts];
}

export const exitsOffered = () => [...new Set(candidates().map((route) => route.exit))];
export const routeTo = (exit) => candidates().find((route) => route.exit === exit);

export function choose(id) {
  if (id === null || id === ui.entry) return abandon();
  if (routeTo(id)) return setRoute(routeTo(id));
  if (id === ui.via) change({ via: null });
  else if (candidates(ui.entry, id).length) change({ via: id });
  else change({ subject: id, entry: may("operator") && routesFrom(id).length ? id : null, via: null, blamed: [] });
  prompt();
}

export function setRoute(route) {
  change({ entry: null, via: null, shunt: false });
  return command({ do: "set_route", route: route.id }, `Route ${labelOf(route.id)} accepted.`);
}

export function inspect(id) {
  change({ subject: id, entry: null, via: null });
  prompt();
}

export function abandon() {
  change({ entry: null, via: null, shunt: false, blamed: [] });
  prompt();
}

export function setShunt(shunt) {
  change({ shunt, via: null });
  prompt();
}

export function prompt() {
  if (!may("operator")) return say("You are watching. Click any object to see its state.");
  if (optionsAt(ui.entry).control === "separate" && (ui.entry === null || isDispatcher()))
    return say("Separate control: throw the points, then click the signal and ask for it.");
  if (ui.entry === null) return say(`Click an entry signal, then an exit${ui.shunt ? ", for a shunt route" : ""}.`);
  const from = `${labelOf(ui.entry)}${ui.via === null ? "" : ` via ${labelOf(ui.via)}`}`;
  const exits = exitsOffered().map(labelOf).join(" · ");
  if (!exits) return say(`No shunt route starts at ${from}.`, "refused");
  say(`${ui.shunt ? "Shunt" : "Route"} from ${from}: click an exit (${exits}), or first a section to go via.`);
}
